"""The private positioning protocol, in plain Python. Only `protocol.client` does I/O."""
