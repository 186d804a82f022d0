"""Users' files: bytes in, values out. Bad input raises ProtocolError, which says where it is."""
