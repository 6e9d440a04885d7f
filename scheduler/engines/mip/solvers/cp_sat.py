"""CP-SAT, which takes whole numbers only.

Every rounding here goes the way that admits more plans or prices them lower. So CP-SAT solves a relaxation, and its
bound holds for the true model; whether its plan meets that bound is for the evaluator to say.
"""

import math
import os
from importlib import metadata

import numpy as np
from ortools.sat.python import cp_model

from scheduler.engines.mip.program import Program
from scheduler.engines.mip.solvers.call import Call, Outcome

STEPS = 2.0**16
"""A continuous column counts in steps of one over this."""

LARGEST = 2.0**52
"""What a row or the objective can add up to, so that it stays exact as a float."""

INT_MIN, INT_MAX = -(2**63), 2**63 - 1


def version(name: str) -> str:
    return f"CP-SAT {metadata.version('ortools')}"


class _Reporter(cp_model.CpSolverSolutionCallback):
    def __init__(self, call: Call, steps: np.ndarray) -> None:
        super().__init__()
        self._call, self._steps = call, steps

    def on_solution_callback(self) -> None:
        self._call.on_values(np.array(list(self.response_proto.solution)) / self._steps)


def solve(call: Call) -> Outcome:
    program = call.program
    steps = np.where(program.integer, 1.0, STEPS)
    model, scale = _whole_model(program, steps)
    if call.start:
        model.proto.solution_hint.vars.extend(list(call.start))
        model.proto.solution_hint.values.extend([round(value) for value in call.start.values()])
    solver = _solver(call)
    solver.best_bound_callback = lambda bound: call.on_bound(bound / scale)
    call.channel.on_stop = solver.stop_search
    status = solver.solve(model, _Reporter(call, steps))
    if status == cp_model.MODEL_INVALID:
        raise ValueError(f"CP-SAT refuses the model: {model.validate()[:200]}")
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Outcome(impossible=status == cp_model.INFEASIBLE, complete=status == cp_model.INFEASIBLE)
    values = np.array(list(solver.response_proto.solution)) / steps
    return Outcome(values=values, bound=solver.best_objective_bound / scale, complete=status == cp_model.OPTIMAL)


def _solver(call: Call) -> cp_model.CpSolver:
    solver = cp_model.CpSolver()
    settings = solver.parameters
    settings.random_seed, settings.relative_gap_limit = call.budget.seed, call.budget.gap
    settings.catch_sigint_signal = False
    settings.linearization_level = 2
    if call.budget.work is not None:
        settings.num_workers, settings.max_deterministic_time = 1, call.budget.work
    else:
        settings.num_workers = max(2, min(os.cpu_count() or 2, 8))
        settings.extra_subsolvers.append("max_lp")
    if call.seconds is not None:
        settings.max_time_in_seconds = call.seconds
    return solver


def _whole_model(program: Program, steps: np.ndarray) -> tuple[cp_model.CpModel, float]:
    """The model in whole numbers, with each continuous column rounded down to a step, and its objective's scale."""
    model = cp_model.CpModel()
    upper = np.floor(program.upper * steps + 1e-9)
    for most in upper.tolist():
        model.proto.variables.add().domain.extend([0, int(most)])
    for columns, weights, low, high in program.rows():
        if columns:
            row = model.proto.constraints.add().linear
            whole, limits = _whole_row(
                np.array(weights) / steps[columns], upper[columns], steps[columns] > 1, low, high
            )
            row.vars.extend(columns)
            row.coeffs.extend(whole)
            row.domain.extend(limits)
    cost = program.cost / steps
    scale = _power_of_two(LARGEST / max(float(np.abs(cost) @ upper) + abs(program.offset), 1.0))
    whole_cost = np.floor(cost * scale).astype(np.int64)
    used = np.flatnonzero(whole_cost)
    objective = model.proto.objective
    objective.vars.extend(used.tolist())
    objective.coeffs.extend(whole_cost[used].tolist())
    objective.offset = math.floor(program.offset * scale)
    return model, scale


def _whole_row(
    weights: np.ndarray, upper: np.ndarray, stepped: np.ndarray, low: float, high: float
) -> tuple[list[int], list[int]]:
    """A row in whole numbers, with its limits widened by all that rounding can add or take away."""
    finest = _power_of_two(LARGEST / max(float(np.abs(weights) @ upper), 1.0))
    scale = next((s for s in (1.0, STEPS) if _whole(weights[stepped] * s) and (s > 1 or _whole(weights))), finest)
    scale = min(scale if stepped.any() or scale == 1 else STEPS * 2**10, finest)
    scaled = weights * scale
    whole = np.round(scaled)
    error = (whole - scaled) * upper
    lost = scaled[stepped]
    below = np.minimum(error, 0).sum() - np.maximum(lost, 0).sum() * (1 - 1e-9) - 1e-7 * scale
    above = np.maximum(error, 0).sum() - np.minimum(lost, 0).sum() * (1 - 1e-9) + 1e-7 * scale
    limits = [
        math.ceil(low * scale + below) if math.isfinite(low) else INT_MIN,
        math.floor(high * scale + above) if math.isfinite(high) else INT_MAX,
    ]
    return whole.astype(np.int64).tolist(), limits


def _whole(numbers: np.ndarray) -> bool:
    return bool((numbers == np.round(numbers)).all())


def _power_of_two(most: float) -> float:
    return 2.0 ** math.floor(math.log2(most))
