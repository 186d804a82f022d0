"""Area sets and areas, with import and export."""
