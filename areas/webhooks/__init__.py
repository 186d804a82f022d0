"""Delivering events to other systems, and to people."""
