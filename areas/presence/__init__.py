"""Reports, and what is derived from them."""
