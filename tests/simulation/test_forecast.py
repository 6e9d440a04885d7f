"""What a plan learns from the runs, where the answer is known."""

import numpy as np
import pytest

import scheduler
from scheduler import Conditions, Lot, Release, Step, Tool
from scheduler.constraints import compile_problem
from scheduler.report.json_result import evaluation_document
from tests.simulation.routed import small_fab


def two_queues(kit, lots, every_hours):
    """Two tools that take an hour each, 20 hours of transfer, and one tool that takes 12 minutes."""
    return kit.problem(
        periods=168,
        congestion=True,
        tools=[Tool(name=name, type="T", queue=name[0], availability_value=100) for name in ("A1", "A2", "B")],
        routes=[
            Step(product="P", name="1", queue="A", hours=1, transfer_hours=20),
            Step(product="P", name="2", queue="B", hours=0.2),
        ],
        lots=[Lot(name=str(n), product="P", step="1") for n in range(lots)],
        releases=[Release(product="P", every_hours=every_hours)],
    )


def test_the_next_arrivals_follow_the_lots_and_fade_to_the_long_run_flow(kit):
    """A backlog of 40 lots clears in 40 hours. So B gets nothing for 21 hours, and then twice its flow."""
    problem = scheduler.forecast(two_queues(kit, 40, 1), kit.calm)
    supply = compile_problem(problem).queues.supply[1]
    assert supply[2:18] == pytest.approx(0, abs=0.01)
    assert supply[[23, 48]] == pytest.approx([50, 37.5], rel=0.01)
    assert supply[72:] == pytest.approx(25)


def test_an_hour_of_the_bottleneck_is_worth_its_output_and_one_with_slack_next_to_nothing(kit):
    """Whatever a tool of A does not make is lost. The lots of the first 21 hours are still on their way."""
    first, second = scheduler.forecast(two_queues(kit, 50, 0.5), kit.calm).forecast.queues
    assert (first.queue, first.utilisation, first.rate) == ("A", pytest.approx(1), pytest.approx(25, rel=0.01))
    assert first.output_per_hour == pytest.approx(25 * 147 / 168, rel=0.03)
    assert (second.output_per_hour < first.output_per_hour / 5, first.lull_wafers) == (True, 0)


def test_the_rate_is_net_of_breakdowns(kit):
    problem = scheduler.forecast(two_queues(kit, 50, 0.5), Conditions(process_cv=0, mtbf_hours=36, mttr_hours=4))
    assert problem.forecast.queues[0].rate == pytest.approx(25 * 0.9, rel=0.01)


def test_the_plan_prices_each_queue_by_its_worth_and_shows_the_bottlenecks():
    problem = scheduler.forecast(small_fab())
    compiled, rows = compile_problem(problem), problem.forecast.queues
    assert rows[0].queue == "Litho"
    for row in rows:
        q = compiled.queues.names.index(row.queue)
        price = row.held_up * compiled.queues.wip_price[q, 0]
        assert compiled.congestion_value[compiled.queues.queue_of == q] == pytest.approx(price)
    assert compiled.tasks[np.argmax(compiled.timing_weights)].tool.startswith("Litho")
    evaluation = scheduler.evaluate(problem, scheduler.due_date_schedule(problem))
    assert [row["queue"] for row in evaluation_document(evaluation)["bottlenecks"]] == [row.queue for row in rows]


@pytest.mark.parametrize("fields", [{"lots": ()}, {"releases": ()}, {"lots": (), "releases": ()}, {"periods": 1}])
def test_a_fab_with_little_in_it_still_has_a_forecast_and_a_loss(fields):
    problem = scheduler.forecast(small_fab(**fields))
    assert np.isfinite(scheduler.evaluate(problem, scheduler.due_date_schedule(problem)).loss)
