"""Carries the changes of a ledger into the planner's own files, and leaves the rest of them as it is."""
