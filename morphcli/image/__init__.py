"""The image model: pixels, which of them are valid, what they mean, and how they look."""
