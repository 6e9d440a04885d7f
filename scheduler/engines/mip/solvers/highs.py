"""HiGHS, through its own Python interface."""

import math
import time
from typing import Any

import highspy
import numpy as np

from scheduler.engines.mip.program import Program
from scheduler.engines.mip.solvers.call import Call, Outcome

REPORT_EVERY = 0.25
Status = highspy.HighsModelStatus

DUAL_FIXING_PROBING = 1 << 20
"""With this rule of its presolve, HiGHS 1.16 cuts off the optimum of a case in the tests, and proves a false bound."""


def version(name: str) -> str:
    return f"HiGHS {highspy.Highs().version()}"


def quiet_highs(**options: Any) -> highspy.Highs:
    """A solver that prints nothing and keeps to one thread, with the options that are not None."""
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        if value is not None and highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"HiGHS refuses {name}={value}")
    return highs


def solve(call: Call, **options: Any) -> Outcome:
    budget = call.budget
    options["presolve_rule_off"] = DUAL_FIXING_PROBING
    highs = quiet_highs(mip_rel_gap=budget.gap, random_seed=budget.seed, mip_max_nodes=call.nodes, **options)
    highs.passModel(_as_lp(call.program))
    if call.start:
        highs.setSolution(len(call.start), np.array(list(call.start), np.int32), np.array(list(call.start.values())))
    if call.seconds is not None:
        highs.setOptionValue("time_limit", call.seconds)
    _follow(highs, call)
    highs.run()
    status, info = highs.getModelStatus(), highs.getInfo()
    if status in (Status.kInfeasible, Status.kUnboundedOrInfeasible):
        return Outcome(impossible=True, complete=True)
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    if call.program.integer.any():
        searched = status in (Status.kOptimal, Status.kTimeLimit, Status.kInterrupt, Status.kSolutionLimit)
        bound = info.mip_dual_bound if searched and info.mip_node_count >= 0 else math.nan
    else:
        bound = info.objective_function_value if status == Status.kOptimal else math.nan
    return Outcome(
        values=np.array(highs.getSolution().col_value) if found else None,
        bound=bound if math.isfinite(bound) else None,
        complete=status == Status.kOptimal,
    )


def _follow(highs: highspy.Highs, call: Call) -> None:
    """Passes on plans and bounds as they come, and stops the search when asked."""
    reported = time.monotonic()

    def on_check(event: Any) -> None:
        nonlocal reported
        if call.channel.stopping:
            event.interrupt()
        if call.budget.work is None and time.monotonic() > reported + REPORT_EVERY:
            reported = time.monotonic()
            if math.isfinite(bound := event.data_out.mip_dual_bound):
                call.on_bound(bound)

    highs.cbMipInterrupt.subscribe(on_check)
    highs.cbMipImprovingSolution.subscribe(lambda event: call.on_values(np.array(event.data_out.mip_solution)))


def _as_lp(program: Program) -> highspy.HighsLp:
    lp = highspy.HighsLp()
    lp.num_col_, lp.num_row_, lp.offset_ = len(program.cost), len(program.row_lower), program.offset
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = program.cost, np.zeros_like(program.upper), program.upper
    lp.row_lower_, lp.row_upper_ = program.row_lower, program.row_upper
    matrix = lp.a_matrix_
    matrix.format_ = highspy.MatrixFormat.kRowwise
    matrix.start_, matrix.index_, matrix.value_ = program.pointers, program.columns, program.values
    kinds = (highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger)
    lp.integrality_ = [kinds[whole] for whole in program.integer.tolist()]
    return lp
