"""Figures against their targets. Run `python -m benchmarks [NAME...]`."""
