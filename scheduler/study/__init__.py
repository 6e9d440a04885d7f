"""Measurements: simulation, solver comparison, generated cases and a public fab."""
