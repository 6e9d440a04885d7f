import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

from scheduler.cli.app import app
from scheduler.evaluator import due_date_schedule, evaluate
from scheduler.model import InputError
from scheduler.sheets.reader import read
from scheduler.study.generator import SHAPES, generate_case, generate_case_with_plan


@given(
    shape=st.sampled_from(sorted(SHAPES)),
    seed=st.integers(0, 10**6),
    tools=st.integers(1, 25),
    slack=st.sampled_from([0, None, 0.5]),
    objective=st.sampled_from(["availability", "throughput"]),
)
def test_every_case_has_a_valid_plan(shape, seed, tools, slack, objective):
    scale = tools / SHAPES[shape].tools
    problem, plan = generate_case_with_plan(shape, seed=seed, scale=scale, crew_slack=slack, objective=objective)
    assert (len(problem.tools), problem.objective) == (tools, objective)
    assert problem.overlap is False
    assert evaluate(problem, plan).violations == ()


def test_a_seed_fixes_the_case():
    assert generate_case("module", seed=3) == generate_case("module", seed=3) != generate_case("module", seed=4)


@pytest.mark.parametrize(
    ("shape", "scale", "loss"), [("dense", 1, 755_315), ("hourly", 1, 196_881), ("fab", 0.05, 978_704)]
)
def test_a_seed_gives_the_case_that_it_gave_in_the_first_release(shape, scale, loss):
    """Published benchmarks name their cases by shape and seed. Only the crews differ, being sized with no overlap."""
    problem = generate_case(shape, scale=scale).replace(overlap=None)
    assert evaluate(problem, due_date_schedule(problem)).loss == pytest.approx(loss, abs=1)


def test_without_slack_the_crew_is_used_to_the_last_person():
    problem, plan = generate_case_with_plan("module", crew_slack=0)
    loads = evaluate(problem, plan).loads
    for size in {limit.capacity for limit in problem.resources}:
        assert max(load.used for load in loads if load.capacity == size) == size
    assert sum(load.used for load in loads) > 0.8 * sum(load.capacity for load in loads)
    assert not evaluate(problem, due_date_schedule(problem)).valid


def test_slack_changes_only_the_crews():
    tight, loose = (generate_case("module", crew_slack=slack) for slack in (0, 1))
    assert [limit.capacity for limit in loose.resources] == [2 * limit.capacity for limit in tight.resources]
    assert loose.replace(resources=tight.resources) == tight


def test_scale_multiplies_tools_queues_and_tasks():
    small, large = (generate_case("week", scale=scale) for scale in (1, 10))
    assert (len(large.tools), len(large.queues)) == (10 * len(small.tools), 10 * len(small.queues))
    assert len(large.tasks) == pytest.approx(10 * len(small.tasks), rel=0.05)


@pytest.mark.parametrize(
    ("shape", "options", "words"),
    [
        ("dens", {}, "Did you mean 'dense'"),
        ("week", {"scale": 0}, "scale"),
        ("week", {"scale": float("nan")}, "scale"),
        ("fab", {"scale": 145}, "at most 144"),
        ("week", {"crew_slack": -0.1}, "slack"),
        ("week", {"crew_slack": 1e308}, "slack"),
    ],
)
def test_bad_arguments(shape, options, words):
    with pytest.raises(InputError, match=words):
        generate_case(shape, **options)


@pytest.mark.parametrize("name", ["case.xlsx", "folder"])
def test_the_command_writes_a_case_that_reads_back_the_same(tmp_path, name):
    arguments = ["generate", "week", "-o", str(tmp_path / name), "--seed", "2", "--objective", "throughput"]
    outcome = CliRunner().invoke(app, arguments)
    assert outcome.exit_code == 0, outcome.output
    problem, plan = generate_case_with_plan("week", seed=2, objective="throughput")
    again = evaluate(read(tmp_path / name), plan)
    assert again.valid
    assert again.loss == pytest.approx(evaluate(problem, plan).loss)


def test_the_command_writes_a_safety_margin_on_request(tmp_path):
    CliRunner().invoke(app, ["generate", "week", "-o", str(tmp_path / "case"), "--safety-margin", "8"])
    assert read(tmp_path / "case").safety_margin_hours == 8
