"""The one exception for input that the protocol refuses."""


class ProtocolError(ValueError):
    """Bad input. The message is a plain sentence, fit to show, and holds no secret."""
