"""The private positioning protocol, in plain Python. Only `protocol.client` does I/O."""

__version__ = "0.1.0"
