"""Writes the model to a file for any other solver."""

import os
from pathlib import Path

from scheduler.constraints import compile_problem
from scheduler.engines.domain import strict_domain
from scheduler.engines.mip.formulation import Formulation, crowded_tools
from scheduler.model import InputError, Problem


def export_model(problem: Problem, path: str | os.PathLike[str]) -> None:
    """Write Yao's model as an ``.mps`` or ``.lp`` file. Its objective is the loss, in money.

    A column ``start_3_7_t5_...`` starts the third and seventh open task in period 5, counted from 0; the period after
    the last stands for deferring. A row of a limit is named after that limit and its place in time.
    """
    from scheduler.engines.mip.solvers.through_pulp import as_pulp

    suffix = Path(path).suffix.lower()
    if suffix not in (".mps", ".lp"):
        raise InputError(f"A model is written as .mps or .lp, not as '{Path(path).name}'.")
    domain = strict_domain(compile_problem(problem))
    if crowded := crowded_tools(domain):
        raise InputError(f"The model is too large to write. {crowded}")
    model = Formulation(domain, plain=True)
    names = {
        column: "_".join(["start", *(str(task + 1) for task in tasks), f"t{period}", str(column)])
        for column, (tasks, period) in model.choices.items()
    }
    program, _ = as_pulp(model.program, names)
    (program.writeMPS if suffix == ".mps" else program.writeLP)(os.fspath(path))
