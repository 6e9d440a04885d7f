"""Work areas and repeats, on cases small enough to work out by hand."""

import dataclasses
import warnings
from datetime import timedelta

import pytest

from scheduler import (
    PM,
    Configuration,
    Consolidation,
    InputError,
    InputWarning,
    Problem,
    Schedule,
    Task,
    Tool,
    evaluate,
    explain,
    plan,
    read,
    replan,
    write,
)
from tests.model.tiny_cases import START, at

SOLVERS = ["auto", "highs", "cbc", "scip", "cp-sat"]
LEVELS = {(1, 1): 1.0, (0, 1): 0.5, (1, 0): 0.5, (0, 0): 0.0}
PMS = {
    "clean": {"chambers": ("A",), "duration_hours": 6, "qualification_hours": 18, "cost": 10, "resources": {"x": 1}},
    "swap": {"chambers": ("A",), "duration_hours": 8, "qualification_hours": 2, "cost": 20, "resources": {"x": 2}},
    "lamp": {"chambers": ("B",), "duration_hours": 3, "resources": {"y": 1}, "pausable": True},
    "robot": {"duration_hours": 2},
}


def etcher(*pms, areas=None, first=0, last=96, **fields):
    """One tool worth 1 an hour, in periods of 12 h, with a task W1, W2, ... for each PM named."""
    usual = {
        "start": START,
        "period_hours": 12,
        "periods": 12,
        "overlap": False,
        "tools": [Tool(name="T", type="e", availability_value=1)],
        "configurations": [
            Configuration(type="e", chambers={"A": a, "B": b}, availability=level) for (a, b), level in LEVELS.items()
        ],
        "pms": [PM(type="e", name=name, work_area=(areas or {}).get(name, ()), **own) for name, own in PMS.items()],
        "tasks": [
            Task(name=f"W{n}", tool="T", pm=pm, earliest=at(first), latest=at(last)) for n, pm in enumerate(pms, 1)
        ],
    }
    return Problem(**usual | fields)


def scored(problem, *hours):
    return evaluate(problem, Schedule({f"W{n}": h if h is None else at(h) for n, h in enumerate(hours, 1)}))


def broken(problem, *hours):
    return [(violation.rule, set(violation.tasks)) for violation in scored(problem, *hours).violations]


def changed(problem, **by_task):
    return problem.replace(tasks=[dataclasses.replace(task, **by_task.get(task.name, {})) for task in problem.tasks])


def test_a_visit_adds_up_work_and_cost_and_takes_the_longest_qualification_and_largest_crew():
    evaluation = scored(etcher("clean", "swap"), 0, 0)
    (visit,) = evaluation.jobs
    assert (visit.end, visit.work, visit.cost, visit.resources) == (at(32), ((at(0), at(14)),), 30, {"x": 2})
    assert [placed.consolidated_with for placed in evaluation.placements] == [("W2",), ("W1",)]
    assert (evaluation.valid, evaluation.loss) == (True, 16 + 30)


def test_jobs_join_through_other_jobs_and_after_consolidations():
    joint = Consolidation(type="e", pms=("swap", "lamp"), duration_hours=9)
    (visit,) = scored(etcher("clean", "swap", "lamp", consolidations=[joint]), 0, 0, 0).jobs
    assert (visit.end, visit.chambers) == (at(6 + 9 + 18), ("A", "B"))
    assert len(scored(etcher("clean", "lamp", "robot", areas={"robot": ("A", "B")}), 0, 0, 0).jobs) == 1
    assert len(scored(etcher("clean", "lamp", "robot"), 0, 0, 0).jobs) == 3


@pytest.mark.parametrize(
    ("areas", "clash"),
    [({}, False), ({"robot": ("all",)}, True), ({"robot": ("ALL",)}, True), ({"clean": ("Body",)}, True)],
)
def test_a_whole_tool_pm_may_run_under_a_chamber_pm_unless_they_share_an_area(areas, clash):
    assert broken(etcher("clean", "robot", areas=areas), 0, 12) == [("work_area", {"W1", "W2"})] * clash


def test_an_area_is_held_through_qualification_and_free_from_its_end():
    problem = etcher("clean", "swap")
    (violation,) = scored(problem, 0, 12).violations
    assert (violation.start, violation.end, violation.amount) == (at(12), at(22), 10)
    assert "work area A on T" in violation.message
    assert broken(problem, 0, 24) == broken(problem.replace(overlap=True), 0, 12) == []


def test_work_in_progress_holds_its_area_and_its_pm():
    running = {"W1": {"status": "in_progress", "planned": at(-6)}}
    assert broken(changed(etcher("clean", "swap"), **running), None, 12) == [("work_area", {"W1", "W2"})]
    assert broken(changed(etcher("clean", "clean", overlap=True), **running), None, 12) == [("repeat", {"W1", "W2"})]
    assert broken(changed(etcher("clean", "clean"), **running), None, 24) == []


@pytest.mark.parametrize("overlap", [None, True, False])
def test_repeats_never_overlap_never_share_a_job_and_keep_their_order(overlap):
    twice = Consolidation(type="e", pms=("swap", "swap"), duration_hours=1)
    problem = etcher("swap", "swap", overlap=overlap, last=200, consolidations=[twice])
    problem = changed(problem, W1={"due": at(24)}, W2={"due": at(12)})
    assert broken(problem, 0, 0) == [("repeat", {"W1", "W2"})]
    assert broken(problem, 0, 12) == broken(problem, 0, None) == [("repeat_order", {"W1", "W2"})]
    assert broken(problem, 12, 0) == broken(problem, None, 0) == broken(problem, None, None) == []
    assert any("names a PM twice" in doubt.message for doubt in problem.doubts())


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("prices", "loss"), [({}, 16), ({"cost": 300, "early_cost": 50, "late_cost": 50}, 1216)])
def test_four_orders_for_one_pm_are_done_when_due(solver, prices, loss):
    dues = [at(24 * days) for days in (1, 8, 15, 169)]
    tasks = [Task(name=f"W{n}", tool="T", pm="p", due=due) for n, due in enumerate(dues)]
    pms = [PM(type="e", name="p", duration_hours=4, **prices)]
    result = plan(etcher(period_hours=24, periods=21, overlap=None, pms=pms, tasks=tasks), solver=solver)
    assert (result.status, result.loss) == ("optimal", pytest.approx(loss))
    assert list(result.schedule.starts.values()) == [*dues[:3], None]


@pytest.mark.parametrize("solver", SOLVERS)
def test_two_pms_in_one_chamber_share_their_qualification(solver):
    result = plan(etcher("clean", "swap"), solver=solver)
    assert (result.status, result.loss, len(result.evaluation.jobs)) == ("optimal", pytest.approx(46), 1)


def test_an_input_that_does_not_say_is_warned_of_the_jobs_that_overlap(tmp_path):
    problem = etcher("clean", "swap", "lamp", overlap=None)
    with pytest.warns(
        InputWarning, match=r"set overlap to no.*W1 \(clean on T\) and W2 \(swap on T\) are in work area A"
    ):
        result = plan(problem)
    assert result.status == "optimal" and "W3" not in "".join(result.evaluation.warnings)
    write(result, tmp_path / "plan.json", tmp_path / "plan.html")
    assert all("are in work area A" in path.read_text("utf-8") for path in tmp_path.iterdir())
    assert scored(problem, 0, 24, 0).warnings == ()
    with warnings.catch_warnings(action="error"):
        assert plan(problem.replace(overlap=True)).loss == pytest.approx(result.loss)


def test_a_reason_names_the_area_or_the_repeat_that_bars_a_cheaper_start():
    problem = changed(etcher("clean", "swap"), W1={"latest": at(0)}, W2={"earliest": at(12)})
    assert "two jobs would be in work area A on T at once" in explain(scored(problem, 0, 24)).reasons["W2"].text
    assert "overlap another clean" in explain(scored(etcher("clean", "clean", overlap=True), 0, 24)).reasons["W2"].text


def test_a_pm_goes_late_rather_than_into_an_occupied_area_and_the_advice_says_why():
    pinned, narrow = {"status": "pinned", "planned": at(0)}, {"earliest": at(12), "latest": at(12)}
    result = plan(changed(etcher("clean", "swap"), W1=pinned, W2=narrow))
    assert (result.status, result.schedule.starts["W2"]) == ("relaxed", at(24))
    texts = [advice.text for advice in explain(result).advice]
    assert "pinned, frozen or in progress is in its work area" in texts[0] and "as one visit" in texts[1]


def test_a_replan_carries_a_visit_on_as_one_job():
    problem = etcher("clean", "swap", last=0)
    (visit,) = replan(problem, plan(problem), start=at(12)).evaluation.jobs
    assert (visit.in_progress, visit.tasks, visit.end) == (True, ("W1", "W2"), at(32))


def test_a_state_that_only_a_long_visit_reaches_needs_its_row():
    problem = changed(etcher("clean", "swap", "lamp", last=0), W3={"earliest": at(24), "latest": at(24)})
    assert problem.replace(configurations=problem.configurations[:3], overlap=True)
    with pytest.raises(InputError, match=r"A\+B down"):
        problem.replace(configurations=problem.configurations[:3])


@pytest.mark.filterwarnings("ignore::scheduler.InputWarning")
def test_both_columns_are_written_and_read_back_and_an_older_resource_keeps_its_name(tmp_path):
    problem = etcher("clean", areas={"robot": ("A", "Transfer")})
    write(problem, tmp_path / "in.xlsx")
    assert read(tmp_path / "in.xlsx") == problem
    older = {
        "settings": {"start": START, "period_hours": 8, "periods": 3},
        "tools": [{"tool": "T", "type": "e"}],
        "pms": [{"type": "e", "pm": "p", "duration_hours": 1, "Work area": 2}],
        "resources": [{"resource": "Work area", "capacity": 2}],
    }
    assert (read(older).pms[0].resources, read(older).pms[0].work_area) == ({"Work area": 2}, ())
    with pytest.raises(InputError, match="overlap must be True, False or None"):
        problem.replace(overlap="no")


def test_visits_too_many_to_list_are_still_found_and_nothing_false_is_proven():
    """Eighteen PMs in one area have 262,143 groups. All in one visit, they share the 10 h of qualification."""
    pms = [PM(type="e", name=f"P{n}", duration_hours=1, qualification_hours=10) for n in range(18)]
    tasks = [Task(name=pm.name, tool="T", pm=pm.name, earliest=START, latest=START + timedelta(days=4)) for pm in pms]
    problem = etcher(pms=pms, tasks=tasks)
    result = plan(problem, work_limit=2)
    assert (result.status, result.loss, result.failures) == ("feasible", pytest.approx(28), ())
    with pytest.warns(InputWarning, match="proves nothing"):
        assert plan(problem, solver="highs", time_limit=3).bound is None
