"""Calendar and meter rules."""
