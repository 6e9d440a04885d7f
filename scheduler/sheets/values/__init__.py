"""Cell values: what the contents of one cell mean."""
