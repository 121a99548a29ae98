"""What the window operators share: borders, bands, softness and the orders of colors."""
