"""The provider's people and their roles."""
