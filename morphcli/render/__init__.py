"""Pictures for people: frames, charts and the terminal preview."""
