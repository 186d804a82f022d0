"""Sample areas in Brussels, and simulated devices that walk through them."""
