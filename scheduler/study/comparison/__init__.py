"""Solvers side by side, on the same cases and under the same limits."""

from scheduler.study.comparison.outcome import SolverComparison
from scheduler.study.comparison.runner import compare_solvers
from scheduler.study.comparison.runs import SolverRun

__all__ = ["SolverComparison", "SolverRun", "compare_solvers"]
