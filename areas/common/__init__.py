"""What every app shares. No models live here."""
