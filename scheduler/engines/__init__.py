"""A problem in, the best schedule and a bound out."""

from scheduler.engines.mip.export import export_model
from scheduler.engines.mip.solvers import solver_names
from scheduler.engines.run import plan

__all__ = ["export_model", "plan", "solver_names"]
