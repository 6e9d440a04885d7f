"""A bound is a proof: none may exceed the optimum that brute force or the MIP finds."""

from itertools import product

import numpy as np
import pytest

from scheduler import plan
from scheduler.compiled.score import Score
from scheduler.constraints import Crews, compile_problem
from scheduler.engines.column_generation import network
from scheduler.engines.column_generation.branching import Tree
from scheduler.engines.column_generation.queue_bounds import bound_by_queue
from scheduler.engines.kernels.rows import Rows
from scheduler.study.generator import generate_case
from tests.engines.in_process import Bench
from tests.model.tiny_cases import core_case, crew_case, floor_case, full_case, solved

CASES = [(make, seed) for make in (core_case, full_case, floor_case, crew_case) for seed in range(40)]
CASES.append((crew_case, 452))  # HiGHS gets this one wrong with its whole presolve


def bounds_of(bench, plan):
    """That of column generation, then those of the queues' MIPs. Infinite if they prove that there is no plan."""
    master = bench.solved_master()
    if master.proof.bound < np.inf:
        prices = master.lagrangian.coupling.prices(master.proof.duals)[0].rows
        bound_by_queue(bench.channel, bench.clock, master, prices, plan, bench.clock.after(1))
    return [master.proof.bound * bench.unit, *bench.sent["bound"], *(np.inf for _ in bench.sent["impossible"])]


def branched(bench):
    tree = Tree(bench.solved_master(), lambda master: None)
    while tree.can_grow(np.inf):
        tree.grow(bench.clock, 1e9)
    return tree.bound * bench.unit


@pytest.mark.parametrize(
    "shortage", [{}, {"LABELS_PER_NODE": 1}, {"TOOL_ARCS": 12}], ids=["in full", "labels merged", "tools too large"]
)
def test_no_bound_exceeds_the_optimum(monkeypatch, shortage):
    for name, value in shortage.items():
        monkeypatch.setattr(network, name, value)
    tight = proven_impossible = 0
    for make, seed in CASES:
        _, best = solved(make, seed)
        bench = Bench(best.compiled)
        bound = max(bounds_of(bench, best.periods))
        if bench.domain.holds(best):
            assert bound <= best.loss + 1e-4, (make, seed)
            tight += bound >= best.loss - 1e-4
        else:
            proven_impossible += bound == np.inf
    assert tight >= 25
    assert proven_impossible >= 5


def test_branching_ends_at_the_optimum():
    for make, seed in CASES:
        _, best = solved(make, seed)
        bench = Bench(best.compiled)
        if network.Network(bench.domain, bench.unit).exact:
            assert branched(bench) == pytest.approx(best.loss if bench.domain.holds(best) else np.inf, abs=1e-3), seed


@pytest.mark.parametrize("seed", range(4))
def test_bounds_on_a_week_rise_to_the_optimum_of_the_mip(seed):
    problem = generate_case("week", seed=seed, crew_slack=0, objective=("availability", "throughput")[seed % 2])
    optimum, bench = plan(problem, solver="highs", gap=0, time_limit=300).loss, Bench(compile_problem(problem))
    assert 0.95 * optimum < bench.solved_master().proof.bound * bench.unit <= optimum + 1e-3
    assert branched(bench) == pytest.approx(optimum)


def test_a_rounding_cut_bars_no_set_of_jobs_that_its_real_row_holds():
    derived = 0
    for seed in range(30):
        bench = Bench(compile_problem(core_case(seed, crew=(3, 7))))
        binding = np.arange(len(bench.domain.room)) == bench.compiled.rule(Crews).limits[0].first_row
        rows, room = Rows(bench.domain, bench.domain.singles(), binding), bench.domain.room[binding].item()
        derived += len(rows.room) > 1
        for counts in product(range(8), range(4), range(3)):
            if np.dot(counts, (1, 2, 3)) <= room:
                first = np.repeat(rows.source[0], 3)
                place, row, _, taken = rows.taken(first, first + 1, np.array([1.0, 2.0, 3.0]))
                assert (np.bincount(row, np.array(counts)[place] * taken, len(rows.room)) <= rows.room + 1e-9).all()
    assert derived


def test_every_plan_is_a_path_with_the_evaluators_availability():
    for seed in range(40):
        _, best = solved(core_case, seed)
        bench = Bench(best.compiled)
        if bench.domain.holds(best):
            columns = network.Network(bench.domain, bench.unit).columns_of(best.periods)
            assert np.allclose(columns.mean, Score(bench.compiled, best.periods).availability)
