"""The pools of skills against a search of every way to fill the places, also where there are too many to declare."""

from itertools import permutations, product
from random import Random

import pytest

from scheduler import Person, Tool, plan
from scheduler.compiled.score import Score
from scheduler.constraints import Skills, compile_problem, skills
from tests.review.cases import at, clean, problem, task


def case(seed, skill_count, people, periods=1):
    """One tool and one task for each skill."""
    rng, names = Random(seed), [f"skill {n}" for n in range(skill_count)]
    holders = [rng.sample(range(people), rng.randint(1, 3)) for _ in names]
    own = [tuple(name for name, held in zip(names, holders, strict=True) if n in held) for n in range(people)]
    return problem(
        [task(name, name, 0, 8 * periods, name, due=at(0)) for name in names],
        periods=periods,
        tools=[Tool(name=name, type="etch", availability_value=100) for name in names],
        pms=[clean(name=name, resources={name: 1}) for name in names],
        people=[Person(name=f"Tech {n}", skills=held) for n, held in enumerate(own) if held],
        resources=[],
        loss_tolerance=0,
    )


@pytest.mark.parametrize("most", [skills.MOST_POOLS, 1])
def test_a_plan_is_valid_just_if_its_places_can_be_filled(monkeypatch, most):
    monkeypatch.setattr(skills, "MOST_POOLS", most)
    verdicts = set()
    for seed in range(15):
        compiled = compile_problem(own := case(seed, 6, 5))
        for periods in product((0, 1), repeat=6):
            places = [pm.name for pm, period in zip(own.pms, periods, strict=True) if not period]
            crews = permutations(own.people, len(places))
            can = any(all(place in who.skills for place, who in zip(places, crew, strict=True)) for crew in crews)
            score = Score(compiled, periods)
            assert (not score.breach) == (not any(compiled.rule(Skills).violations(score.view))) == can, seed
            verdicts.add((can, compiled.rule(Skills).complete))
    assert verdicts >= {(True, most > 1), (False, most > 1)}


def test_a_team_with_too_many_pools_still_gets_a_valid_plan():
    own = case(1, 24, 16, periods=4)
    assert not compile_problem(own).rule(Skills).complete
    result = plan(own, work_limit=1)
    assert result.evaluation.valid and not result.failures
    assert result.bound <= result.loss
