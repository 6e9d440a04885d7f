"""The annealer against the evaluator and brute force."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from scheduler.compiled.score import Score
from scheduler.constraints import compile_problem
from scheduler.engines.annealing.annealer import Annealer
from scheduler.engines.annealing.parameters import Cooling
from scheduler.study.generator import generate_case
from tests.engines.in_process import Bench
from tests.model.tiny_cases import congested_case, core_case, crew_case, floor_case, full_case, solved


def one_choice_of_opportunities(problem):
    return problem.replace(opportunities=[row for row in problem.opportunities if not row.group])


@pytest.mark.parametrize("make", [full_case, floor_case, crew_case, congested_case])
def test_the_running_cost_and_verdict_are_the_evaluators(make):
    verdicts = set()
    for seed in range(60):
        compiled = compile_problem(one_choice_of_opportunities(make(seed, tasks=8, periods=6, crew=(4, 9))))
        bench = Bench(compiled)
        annealer = Annealer(bench.domain, bench.unit, Score(compiled, bench.first_starts), seed=seed)
        constants = []
        for step in range(8):
            annealer.cool(Cooling(2000, 1, 1), step / 7, 3, 24)
            score = Score(compiled, annealer._state.places["start"][np.argsort(annealer.tables.order)])
            constants.append(score.loss - annealer._control.parts["cost"].sum() * bench.unit)
            assert annealer.broken.any() != bench.domain.holds(score), seed
            verdicts.add(bench.domain.holds(score))
        assert constants == pytest.approx(constants[:1] * 8, abs=1e-4), seed
    assert verdicts == {True, False}


@pytest.mark.parametrize("make", [core_case, full_case, floor_case, crew_case])
def test_annealing_finds_what_brute_force_finds(make):
    for seed in range(40):
        problem, best = solved(make, seed)
        if not any(row.group for row in problem.opportunities):
            found = Score(best.compiled, Bench(best.compiled, work=0.06).annealed())
            assert found.rank == pytest.approx(best.rank, abs=1e-4), seed


@pytest.mark.parametrize("shape", ["dense", "module", "hourly"])
def test_crews_with_no_slack_get_a_valid_plan_from_a_start_that_overloads_them(shape):
    bench = Bench(compile_problem(generate_case(shape, crew_slack=0)), work=0.6)
    assert Score(bench.compiled, bench.first_starts).breach > 0
    assert Score(bench.compiled, bench.annealed()).breach == 0


def test_polishing_keeps_a_tight_plan_valid_at_every_step_and_lowers_its_loss():
    bench = Bench(compile_problem(generate_case("dense", crew_slack=0)), work=0.6)
    annealer = Annealer(bench.domain, bench.unit, Score(bench.compiled, bench.annealed()), seed=0)
    for _ in range(10):
        annealer.polish(15_000, 5)  # far hotter than in use, to leave the annealed plan behind
        assert not annealer.broken.any()
    shaken = Score(bench.compiled, annealer._state.places["start"][np.argsort(annealer.tables.order)])
    annealer = Annealer(bench.domain, bench.unit, shaken, seed=0)
    for step in range(20):
        annealer.polish(150 * 0.8**step, 20)
    polished = Score(bench.compiled, annealer.best_plan(shaken.periods))
    assert polished.breach == shaken.breach == 0
    assert polished.loss < 0.98 * shaken.loss


def test_no_kernel_reads_or_writes_outside_its_arrays():
    """Uncompiled, numpy checks every index. The results must also be the same."""
    script = """
from scheduler.constraints import compile_problem
from tests.engines.in_process import Bench
from tests.model.tiny_cases import congested_case, crew_case, floor_case, full_case
from scheduler.engines.annealing.annealer import Annealer, Cooling
from scheduler.engines.domain import elastic_domain
from scheduler.compiled.score import Score
for seed in range(12):
    make = (congested_case, full_case, floor_case, crew_case)[seed % 4]
    bench = Bench(compile_problem(make(seed, tasks=5, crew=(3, 6))))
    for domain in (bench.domain, elastic_domain(bench.domain)):
        annealer = Annealer(domain, bench.unit, Score(bench.compiled, bench.first_starts), seed=seed)
        annealer.cool(Cooling(2000, 1, 1), 0.5, 1, 1)
        print(annealer._state.places["start"].tolist())
    print(f"{bench.solved_master().proof.bound:.3f}")
"""
    root = Path(__file__).parents[2]
    runs = [
        subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=root, env=os.environ | env)
        for env in ({"NUMBA_DISABLE_JIT": "1"}, {})
    ]
    assert runs[0].returncode == 0, runs[0].stderr
    assert runs[0].stdout == runs[1].stdout
