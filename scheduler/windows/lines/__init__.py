"""Production lines, whose buffers can hide a stop."""
