"""The operators on the shape of binary objects."""
