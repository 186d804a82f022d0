"""Sensors, their sketches, and estimates from them."""
