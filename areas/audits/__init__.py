"""What a filter could reveal, and how often it is wrong."""
