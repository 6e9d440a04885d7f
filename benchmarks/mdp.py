"""Times the MDP solver beside QuantEcon's DiscreteDP and pymdptoolbox, and the optima of the stock model.

    pip install -e ".[benchmark]"
    python benchmarks/mdp.py [--stock-cases CSV]

The process is the example of Yao (2003), section 4.2, with ages to 100 and 100 stock levels, then 1,000. Every solver
gets the same matrices, already in its own form, and is asked for values good to 1e-6. Times are the best CPU time of
several runs, so QuantEcon's compilation is not counted; nor are pymdptoolbox's input checks, which are dense.
"""

import argparse
import csv
import time
from collections.abc import Callable
from itertools import product
from pathlib import Path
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


def compare(levels: int, runs: int) -> None:
    process = yao_example(levels)
    exact = evaluate_discounted(process, solve_discounted(process, DISCOUNT).pairs, DISCOUNT)
    solvers = {
        "pmsched": lambda: solve_discounted(process, DISCOUNT).values,
        "QuantEcon, modified policy iteration": quantecon(process, "mpi"),
        "QuantEcon, policy iteration": quantecon(process, "pi"),
        "QuantEcon, value iteration": quantecon(process, "vi"),
        "pymdptoolbox, value iteration": toolbox(process),
    }
    print(f"\nYao 4.2: {process.size:,} states, {len(process.states):,} state-action pairs")
    for name, solver in solvers.items():
        seconds, values = best_time(solver, runs)
        print(f"  {name:38} {seconds:7.3f} s   largest error {np.abs(values - exact).max():.0e}")


def stock_cases(path: Path | None) -> list[dict]:
    """Cases from a CSV file in Iravani and Duenyas's notation, or else 48 synthetic ones of the same size."""
    if path:
        names = {"lambda": "demand_rate", "h": "holding_cost", "C": "lost_sale_cost"}
        lists = {"mu": "production_rates", "phi": "wear_rates", "r": "repair_rates", "m": "repair_costs"}
        return [
            {name: row[key] for key, name in names.items()} | {name: row[key].split() for key, name in lists.items()}
            for row in csv.DictReader(path.read_text().splitlines())
        ]
    speeds = ([10] * 10, np.repeat([10, 8, 6, 4, 2], 2), np.linspace(12, 3, 10))
    keys = ("production_rates", "wear_rates", "repair_rates", "repair_costs", "lost_sale_cost")
    choices = product(speeds, (1, np.linspace(0.1, 1, 10)), (5, np.linspace(5, 1, 10)), (20, 200), (10, 50))
    return [dict(zip(keys, values, strict=True), demand_rate=8, holding_cost=1) for values in choices]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--stock-cases", type=Path, help="columns lambda, mu, phi, r, h, C, m; lists with spaces")
    options = parser.parse_args()
    for levels in (100, 1000):
        compare(levels, options.runs)
    cases = stock_cases(options.stock_cases)
    print(f"\n{len(cases)} stock cases, truncation checks included")
    for label, searches in (("the optima", False), ("with the three threshold policies", True)):
        start = time.process_time()
        for case in cases:
            StockModel(**case, thresholds=searches).solve()
        print(f"  {label:38} {time.process_time() - start:7.3f} s")


if __name__ == "__main__":
    main()
