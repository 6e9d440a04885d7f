"""The end of a run whose plan is slow to score. The slowness is declared, so nothing here depends on speed."""

from types import SimpleNamespace

import pytest

from scheduler import evaluate, plan
from scheduler.engines import incumbent, run
from scheduler.engines.portfolio import Portfolio
from scheduler.study.generator import generate_case


@pytest.fixture
def scoring_takes(monkeypatch):
    def declare(seconds):
        now, score = [0.0], incumbent.Score

        def slow_score(*arguments):
            now[0] += seconds
            return score(*arguments)

        monkeypatch.setattr(incumbent, "Score", slow_score)
        monkeypatch.setattr(incumbent, "time", SimpleNamespace(monotonic=lambda: now[0]))

    return declare


@pytest.mark.parametrize(("seconds", "kept_free"), [(0.1, 0.0), (10.0, 19.5)])
def test_the_search_leaves_time_to_score_its_last_plan(monkeypatch, scoring_takes, seconds, kept_free):
    scoring_takes(seconds)
    jobs, waits = [], []
    monkeypatch.setattr(Portfolio, "prepare", lambda *_, **__: None)
    monkeypatch.setattr(Portfolio, "go", lambda own, budget, start: jobs.append(own.budget.deadline - budget.deadline))
    monkeypatch.setattr(Portfolio, "wait", lambda portfolio, until: waits.append(portfolio.budget.deadline - until))
    plan(generate_case("module"), time_limit=600)
    assert waits == pytest.approx([kept_free])
    assert len(jobs) == 1 and min(jobs) > kept_free


@pytest.mark.parametrize(
    ("seconds", "limit", "settled"),
    [(0.1, {"time_limit": 600}, True), (200.0, {"time_limit": 600}, False), (200.0, {"work_limit": 60}, True)],
)
def test_ties_are_settled_unless_that_would_end_the_run_late(monkeypatch, scoring_takes, seconds, limit, settled):
    scoring_takes(seconds)
    calls, settle = [], run.settle_ties
    monkeypatch.setattr(run, "settle_ties", lambda *arguments: calls.append(1) or settle(*arguments))
    problem = generate_case("week", seed=1, scale=0.6)
    result = plan(problem, **limit)
    assert bool(calls) == settled
    again = evaluate(problem, result.schedule)
    assert (result.status, result.loss, result.evaluation.jobs) == ("optimal", again.loss, again.jobs)
