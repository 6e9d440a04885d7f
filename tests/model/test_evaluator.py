"""The evaluator against a second method, and against itself where it has two ways to one figure."""

from itertools import product
from random import Random

import numpy as np
import pytest

from scheduler.compiled.delta import DeltaEvaluator
from scheduler.compiled.score import Score
from scheduler.constraints import CONSTRAINTS, compile_problem
from scheduler.engines.domain import later_starts
from scheduler.evaluator import evaluate, schedule_from
from tests.model.hour_by_hour import judge
from tests.model.tiny_cases import core_case, crew_case, floor_case, full_case


def some_plan(compiled, rng):
    """Mostly inside the windows."""
    return [
        rng.randint(*own.reach()) if rng.random() < 0.9 else rng.randint(0, own.deferred) for own in compiled.windows
    ]


KINDS = {
    **dict.fromkeys(["early", "late", "overdue", "undone", "no_boundary"], "window"),
    **dict.fromkeys(["order", "gap", "repeat_order"], "order"),
    **{"pinned": "pin", "repeat": "repeat", "work_area": "area", "blackout": "blackout", "resource": "crew"},
    **{"wip_limit": "wip", "min_share": "share"},
    **{"finish_by": "finish_by", "after": "after", "short_gap": "short_gap", "tool_group": "group"},
    **{"part": "part", "skills": "crew", "joint_start": "joint_start"},
}


def test_loss_profit_and_each_broken_rule_agree_with_an_hour_by_hour_walk():
    verdicts = set()
    for make, seed in product([core_case, full_case, floor_case, crew_case], range(150)):
        problem, rng = make(seed, tasks=3 + seed % 4, periods=5).replace(look_ahead=False), Random(seed)
        for _ in range(3):
            plan = some_plan(compile_problem(problem), rng)
            evaluation, (loss, profit, broken) = evaluate(problem, schedule_from(problem, plan)), judge(problem, plan)
            assert (evaluation.loss, evaluation.profit) == pytest.approx((loss, profit), abs=1e-6), (make, seed)
            assert {KINDS[violation.rule] for violation in evaluation.violations} == broken, (make, seed)
            verdicts |= broken or {"valid"}
    assert verdicts == {"valid", *KINDS.values()}
    assert KINDS.keys() == {label for rule in CONSTRAINTS for label in rule.labels} - {"past"}


def test_a_plan_has_violations_exactly_when_it_has_a_breach():
    rules = set()
    for seed in range(300):
        problem = (full_case, floor_case, crew_case)[seed % 3](seed, tasks=5)
        evaluation = evaluate(problem, schedule_from(problem, some_plan(compile_problem(problem), Random(seed))))
        assert bool(evaluation.violations) == (evaluation.breach > 0), seed
        rules |= {violation.rule for violation in evaluation.violations}
    assert rules >= {"early", "late", "overdue", "undone", "order", "blackout", "resource", "wip_limit", "min_share"}


def test_the_delta_evaluator_gives_the_change_that_scoring_again_gives():
    for seed in range(120):
        problem, rng = (full_case, floor_case, crew_case)[seed % 3](seed, tasks=5), Random(seed)
        compiled = compile_problem(
            problem.replace(opportunities=[row for row in problem.opportunities if not row.group])
        )
        trial = DeltaEvaluator(compiled, some_plan(compiled, rng))
        for task in range(len(compiled.tasks)):
            starts, before = later_starts(compiled, task), Score(compiled, trial.periods)
            after = [Score(compiled, [*trial.periods[:task], start, *trial.periods[task + 1 :]]) for start in starts]
            options = trial.changes(task, starts)
            assert np.allclose(options.loss, [score.loss - before.loss for score in after], atol=1e-6), seed
            assert np.allclose(options.breach, [score.breach - before.breach for score in after], atol=1e-6), seed
            trial.move(task, rng.choice(starts))
