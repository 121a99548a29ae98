"""The geodesic operators, for masks and gray images."""
