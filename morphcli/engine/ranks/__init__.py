"""The k-th smallest value under a window. `selection` chooses among the other modules' methods."""
