"""SCIP, through OR-Tools."""

import math
import signal
from typing import Any

import numpy as np
import ortools.linear_solver.pywraplp as pywraplp
from ortools.linear_solver.python import model_builder_helper as helper
from scipy.sparse import csr_matrix

from scheduler.engines.mip.solvers.call import Call, Outcome


def version(name: str) -> str:
    return pywraplp.Solver.CreateSolver("SCIP").SolverVersion()


def solve(call: Call) -> Outcome:
    program = call.program
    model: Any = helper.ModelBuilderHelper()
    shape = (len(program.row_lower), len(program.cost))
    matrix = csr_matrix((program.values, program.columns, program.pointers), shape=shape)
    lower = np.zeros_like(program.upper)
    model.fill_model_from_sparse_data(lower, program.upper, program.cost, program.row_lower, program.row_upper, matrix)
    model.set_objective_offset(program.offset)
    for column in np.flatnonzero(program.integer).tolist():
        model.set_var_integrality(column, True)
    settings = {
        "limits/gap": call.budget.gap,
        "limits/totalnodes": call.nodes,
        "randomization/randomseedshift": call.budget.seed,
        "numerics/feastol": 1e-8,
        "misc/catchctrlc": "TRUE",
    }
    solver = helper.ModelSolverHelper("scip")
    solver.set_solver_specific_parameters("\n".join(f"{k} = {v}" for k, v in settings.items() if v is not None))
    if call.seconds is not None:
        solver.set_time_limit_in_seconds(call.seconds)
    # OR-Tools does not pass its own interrupt on to SCIP. The worker's process takes no notice of the signal.
    call.channel.on_stop = lambda: signal.raise_signal(signal.SIGINT)
    call.channel.send("silent", None)
    if call.channel.stopping:
        return Outcome()
    solver.solve(model)
    if solver.status() == helper.SolveStatus.INFEASIBLE:
        return Outcome(impossible=True, complete=True)
    if not solver.has_solution():
        return Outcome()
    bound = solver.best_objective_bound()
    return Outcome(
        values=np.array(solver.variable_values()),
        bound=bound if math.isfinite(bound) and abs(bound) < 1e19 else None,
        complete=solver.status() == helper.SolveStatus.OPTIMAL,
    )
