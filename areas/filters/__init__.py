"""Keys, builds and download."""
