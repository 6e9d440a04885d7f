"""A problem in, the best schedule and a bound out."""

from scheduler.engines.mip.export import export_model
from scheduler.engines.run import plan
from scheduler.engines.solvers import solver_names

__all__ = ["export_model", "plan", "solver_names"]
