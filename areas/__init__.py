"""What the provider stores: one small Django app per job."""
