"""The witness: a server for someone whom the devices' owners trust. See docs/witness.md.

The provider may cheat, so all that it sends is bad input. `approvals` and `signing` hold the
rules; read those first. Nothing here loads the provider's settings.
"""
