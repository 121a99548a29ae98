"""morph beside its fastest peers: `make bench`."""
