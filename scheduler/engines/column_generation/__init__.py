"""Column generation over the schedules of single tools, which proves the bounds of the default engine."""
