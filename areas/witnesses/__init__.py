"""Adding witnesses and giving them sets, what they may know, and what they answer."""
