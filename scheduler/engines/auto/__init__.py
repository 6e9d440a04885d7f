"""The default engine: annealing for plans, side by side with column generation for a bound."""
