"""What stands around every operator: its declaration, its options, and how it sees an image."""
