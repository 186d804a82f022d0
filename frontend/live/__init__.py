"""What the live map and the home page say about a set, in plain words."""
