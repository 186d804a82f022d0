"""The provider's routes for relays. None of them can reach a salt."""
