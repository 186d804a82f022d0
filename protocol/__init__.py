"""The private positioning protocol, in plain Python. Only `protocol.client` does I/O."""

__version__ = "0.2.0"
