"""Error rates of a filter, and what it can reveal."""
