"""Simulated annealing over start periods, which finds the plans of the default engine."""
