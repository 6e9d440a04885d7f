"""A bound is a proof: none may exceed the optimum that brute force or the MIP finds."""

from itertools import product

import numpy as np
import pytest

from scheduler import plan
from scheduler.compiled.score import Score
from scheduler.constraints import Crews, compile_problem
from scheduler.engines.column_generation import graphs, master, network
from scheduler.engines.column_generation.branching import Tree
from scheduler.engines.column_generation.queue_bounds import bound_by_queue
from scheduler.engines.column_generation.relaxed_bounds import bound_breach, bound_relaxed_loss
from scheduler.engines.domain import later_starts
from scheduler.engines.kernels.rows import Rows
from scheduler.study.generator import generate_case
from tests.engines.in_process import Bench
from tests.model.tiny_cases import congested_case, core_case, crew_case, floor_case, full_case, solved

CASES = [(make, seed) for make in (core_case, full_case, floor_case, crew_case) for seed in range(40)]
CASES += [(congested_case, seed) for seed in range(24)]
CASES.append((crew_case, 452))  # HiGHS gets this one wrong with its whole presolve


def bounds_of(bench, plan):
    """That of column generation, then those of the queues' MIPs. Infinite if they prove that there is no plan."""
    root = bench.solved_master()
    if root.proof.bound < np.inf:
        prices = root.lagrangian.coupling.prices(root.proof.duals)[0].rows
        bound_by_queue(bench.channel, bench.clock, root, prices, plan, bench.clock.after(1))
    return [root.proof.bound * bench.unit, *bench.sent["bound"], *(np.inf for _ in bench.sent["impossible"])]


def branched(bench):
    tree = Tree(bench.solved_master(), lambda branch: None)
    while tree.can_grow(np.inf):
        tree.grow(bench.clock, 1e9)
    return tree.bound * bench.unit


SHORTAGES = {
    "in full": [],
    "labels merged": [(network, "LABELS_PER_NODE", 1)],
    "tools too large": [(graphs, "TOOL_ARCS", 12)],
    "side lanes": [(graphs.Graphs, "_size", lambda graphs, clusters: 1e7 ** len(clusters))],
    "ascent alone": [(master, "FEW_ROWS", 0), (master, "MOST_ROWS", 0)],
}


@pytest.mark.parametrize("shortage", SHORTAGES)
def test_no_bound_exceeds_the_optimum(monkeypatch, shortage):
    for change in SHORTAGES[shortage]:
        monkeypatch.setattr(*change)
    tight = proven_impossible = 0
    for make, seed in CASES:
        _, best = solved(make, seed)
        bench = Bench(best.compiled, work=0.8)
        bound = max(bounds_of(bench, best.periods))
        if bench.domain.holds(best):
            assert bound <= best.loss + 1e-4, (make, seed)
            tight += bound >= best.loss - 1e-4
        else:
            proven_impossible += bound == np.inf
    assert tight >= 25
    assert proven_impossible >= 5


def test_the_bounds_of_a_week_that_breaks_rules_hold_for_every_plan():
    """They are taken at the breach of the best plan, and at that of a worse one."""
    tight_breach = tight_loss = 0
    for make, seed in CASES[::2]:
        _, best = solved(make, seed)
        compiled, bench = best.compiled, Bench(best.compiled)
        if bench.domain.holds(best):
            continue
        starts = [later_starts(compiled, task) for task in range(len(best.periods))]
        scores = sorted((Score(compiled, periods) for periods in product(*starts)), key=lambda score: score.rank)
        for known in (best, scores[len(scores) // 10]):
            bench = Bench(compiled, work=4)
            bound_breach(bench.channel, bench.clock, bench.domain, known, bench.clock.after(0.5))
            bound_relaxed_loss(bench.channel, bench.clock, bench.domain, bench.unit, known, bench.clock.after(1))
            assert max(bench.sent["breach bound"]) <= best.breach + 1e-6, (make, seed)
            tight_breach += max(bench.sent["breach bound"]) >= best.breach - 1e-4
            least = min(score.loss for score in scores if score.breach <= known.breach + 1e-9)
            bound = max((bound for bound, _ in bench.sent["bound at breach"]), default=-np.inf)
            assert bound <= least + 1e-4, (make, seed)
            tight_loss += bound >= least - 1e-3
    assert tight_breach >= 10 and tight_loss >= 5


def test_an_ascent_comes_near_the_bound_of_the_simplex_method(monkeypatch):
    compiled = compile_problem(generate_case("fab", scale=0.1))
    first, exact = (Bench(compiled, work).solved_master().proof.bound for work in (0, 100))
    for change in SHORTAGES["ascent alone"]:
        monkeypatch.setattr(*change)
    assert first + 0.9 * (exact - first) < Bench(compiled, work=2).solved_master().proof.bound <= exact * (1 + 1e-6)


def test_networks_held_to_fewer_arcs_give_a_lower_bound_that_is_still_near():
    bench = Bench(compile_problem(generate_case("dense", scale=0.3)))
    whole = network.Network(bench.domain, bench.unit)
    held = network.Network(bench.domain, bench.unit, whole.size / 3)
    exact, bound = (master.root_master(own, bench.first_starts).proof.bound for own in (whole, held))
    assert held.size < whole.size / 2 and held.relaxed.any()
    assert 0.85 * exact < bound <= exact + 1e-6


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
