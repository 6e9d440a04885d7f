"""Times the MDP solver beside QuantEcon's DiscreteDP and pymdptoolbox, and the optima of the stock model.

    pip install -e ".[benchmark]"
    python benchmarks/mdp.py

The process is the example of Yao (2003), section 4.2, with ages to 100 and 100 stock levels, then 1,000. Every solver
gets the same matrices, already in its own form, and is asked for values good to 1e-6. Times are the best CPU time of
several runs, so QuantEcon's compilation is not counted; nor are pymdptoolbox's input checks, which are dense.
"""

import argparse
import platform
import time
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from itertools import product
from unittest import mock

import mdptoolbox.mdp
import numpy as np
from quantecon.markov import DiscreteDP
from scipy import sparse

from policies import ProductionModel, StockModel
from policies.decision_process import DecisionProcess
from policies.mdp import evaluate_discounted, solve_discounted

DISCOUNT = 0.95
ACCURACY = 1e-6

Solver = Callable[[], np.ndarray]


def yao_example(levels: int) -> DecisionProcess:
    hazards = -np.expm1(-np.diff((0.2 * np.arange(101) / 5) ** 4))
    hazards[-1] = 1
    model = ProductionModel(
        failure_probabilities=hazards,
        pm_completion=1 / np.arange(3, 0, -1),
        repair_completion=1 / np.arange(6, 0, -1),
        capacity=3,
        pm_cost=50,
        failure_cost=100,
        backlog_cost=10,
        discount=DISCOUNT,
    )
    return model._grid(-levels // 2, levels // 2 - 1, hazards).process


def quantecon(process: DecisionProcess, method: str) -> Solver:
    ranks = np.arange(len(process.states)) - process.first_pairs[process.states]
    problem = DiscreteDP(-process.costs, sparse.csr_matrix(process.transitions), DISCOUNT, process.states, ranks)
    return lambda: -problem.solve(method, epsilon=ACCURACY, max_iter=10_000).v


def toolbox(process: DecisionProcess) -> Solver:
    """Value iteration, its only method that keeps the matrices sparse. A state repeats its last action to fill up."""
    last = np.append(process.first_pairs[1:], len(process.states)) - 1
    rows = [np.minimum(process.first_pairs + rank, last) for rank in range((last - process.first_pairs).max() + 1)]
    matrices = [sparse.csr_matrix(process.transitions[pairs]) for pairs in rows]
    rewards = np.column_stack([-process.costs[pairs] for pairs in rows])
    with mock.patch("mdptoolbox.util.check"), mock.patch.object(mdptoolbox.mdp.ValueIteration, "_boundIter"):
        solver = mdptoolbox.mdp.ValueIteration(matrices, rewards, DISCOUNT, epsilon=ACCURACY, max_iter=10_000)

    def run() -> np.ndarray:
        solver.V, solver.iter = np.zeros(process.size), 0
        solver.run()
        return -np.array(solver.V)

    return run


def best_time(solver: Solver, runs: int) -> tuple[float, np.ndarray]:
    times = []
    for _ in range(runs):
        start = time.process_time()
        values = solver()
        times.append(time.process_time() - start)
    return min(times), values


def solver_cells(levels: int, runs: int) -> dict[str, str]:
    process = yao_example(levels)
    exact = evaluate_discounted(process, solve_discounted(process, DISCOUNT).pairs, DISCOUNT)
    solvers = {
        "pmsched": lambda: solve_discounted(process, DISCOUNT).values,
        "QuantEcon, modified policy iteration": quantecon(process, "mpi"),
        "QuantEcon, policy iteration": quantecon(process, "pi"),
        "QuantEcon, value iteration": quantecon(process, "vi"),
        "pymdptoolbox, value iteration": toolbox(process),
    }
    cells = {"Solver": f"{process.size:,} states | Largest error"}
    for name, solver in solvers.items():
        seconds, values = best_time(solver, runs)
        cells[name] = f"{seconds:.3f} s | {np.abs(values - exact).max():.0e}"
    return cells


def solve_iravani_cases(thresholds: bool) -> np.ndarray:
    """The 48 cases in Tables 1 and 2 of Iravani and Duenyas (2002), which cross eight machines with six costs."""
    machines = product(
        ([10] * 10, np.repeat([10, 8, 6, 4, 2], 2)),
        (1, np.repeat([0.1, 0.25, 0.5, 0.75, 1], 2)),
        (5, np.repeat([10, 7, 5, 2, 1], 2)),
    )
    rising = (range(20, 120, 10), (20, 25, 35, 50, 70, 90, 125, 160, 200, 245))
    costs = [*product((20, 200), (10, 50)), *product(rising, [10])]
    keys = ("production_rates", "wear_rates", "repair_rates", "repair_costs", "lost_sale_cost")
    cases = [dict(zip(keys, machine + cost, strict=True)) for machine, cost in product(machines, costs)]
    models = [StockModel(**case, demand_rate=8, holding_cost=1, thresholds=thresholds) for case in cases]
    return np.array([model.solve().cost_rate for model in models])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--runs", type=int, default=3)
    runs = parser.parse_args().runs
    small, large = solver_cells(100, runs), solver_cells(1000, runs)
    rows = [f"| {name} | {small[name]} | {large[name]} |" for name in small]
    print(rows[0], "|---|--:|--:|--:|--:|", *rows[1:], sep="\n")
    print("\n| Iravani and Duenyas's 48 cases, truncation checks included | Time |\n|---|--:|")
    for label, thresholds in (("The optima (`thresholds=no`)", False), ("With the three threshold searches", True)):
        print(f"| {label} | {best_time(partial(solve_iravani_cases, thresholds), runs)[0]:.1f} s |")
    versions = ", ".join(f"{name} {version(name)}" for name in ("scipy", "quantecon", "pymdptoolbox"))
    print(f"\nOne {platform.machine()} core; Python {platform.python_version()}, {versions}.")


if __name__ == "__main__":
    main()
