"""Policy models as the source of windows."""
