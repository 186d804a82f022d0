"""The relay: a server for another organisation to run. See docs/relay.md.

Nothing here loads Django's settings, which would open the provider's data folder.
"""
