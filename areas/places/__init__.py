"""Answering a Geocookie with the public areas that it has been in. Nothing is stored."""
