import numpy as np
import pytest

from policies.errors import PolicyError
from policies.lines.resilience import ResilienceModel

LINE = {"stages": 3, "machines_per_stage": 2, "cycle_time": 10, "reliabilities": 0.9, "reconfiguration_time": 20}
GU_DESIGNS = {
    "stages": "2,3",
    "machines_per_stage": "3,2",
    "cycle_time": "150 s,100 s",
    "reliabilities": 0.95,
    "total_buffers": "10,20,30,40,50",
    "durations": [quarters / 4 for quarters in range(1, 11)],
    "reconfiguration_time": "5 min",
    "demand": 300_000,
    "frequencies": ".012,.025,.04,.05,.12,.12,.05,.025,.01,.01, .01,.02,.04,.05,.1,.1,.05,.02,.01,.01",
    "dedicated_price": "120000,90000",
    "redundant_price": "150000,120000",
    "flexible_price": "170000,160000",
    "buffer_price": 10_000,
    "running_cost": "300,260",
    "lost_part_cost": 8,
    "recovery_cost": 5,
    "underproduction_cost": 5,
    "years": 20,
}


def outcomes(**values):
    return {(o.policy, o.stage): o for o in ResilienceModel(**values).solve().disruptions}


def simulated_output(cycle_times, standstill, hit, duration, runs=20_000):
    """Mean parts from LINE with buffers of 4, second by second, from 0 until 600 after the disruption."""
    random, levels, made = np.random.default_rng(1), np.full((2, runs), 2), 0.0
    for now in range(-600, duration + 601):
        disrupted = 0 < now <= duration
        for stage in (2, 1, 0):
            working = standstill < now <= duration - standstill and (now - standstill) % cycle_times[stage] == 0
            if not (working if disrupted else now % 10 == 0):
                continue
            parts = (random.random((2 - (disrupted and stage == hit), runs)) < 0.9).sum(axis=0)
            parts = np.minimum(parts, levels[stage - 1]) if stage else parts
            if stage < 2:
                parts = np.minimum(parts, 4 - levels[stage])
                levels[stage] += parts
            if stage:
                levels[stage - 1] -= parts
            made += parts.mean() * (stage == 2 and now > 0)
    return made


@pytest.mark.parametrize(
    ("policy", "cycle_times", "standstill"), [("O", (10, 10, 10), 0), ("A", (10, 8, 10), 0), ("B", (12, 6, 12), 20)]
)
def test_production_loss_is_that_of_a_simulation(policy, cycle_times, standstill):
    result = ResilienceModel(**LINE, capacities=4, durations=200, method="exact").solve()
    (outcome,) = (o for o in result.disruptions if (o.policy, o.stage) == (policy, 2))
    simulated = 80 * result.parts_per_cycle - simulated_output(cycle_times, standstill, 1, 200)
    assert outcome.production_loss == pytest.approx(simulated, abs=0.1)


def test_the_decomposition_is_near_the_exact_chain():
    rough, exact = (outcomes(**LINE, capacities=8, durations=300, method=m) for m in ("decomposition", "exact"))
    for case, outcome in exact.items():
        assert rough[case].production_loss == pytest.approx(outcome.production_loss, rel=0.02)
        assert rough[case].underproduction_time == pytest.approx(outcome.underproduction_time, rel=0.15)


def test_a_perfect_line_loses_exactly_the_missing_machines_output():
    last = outcomes(**LINE | {"reliabilities": 1}, capacities=4, durations=100)["O", 3]
    assert (last.production_loss, last.recovery_time, last.underproduction_time) == pytest.approx((10, 0, 100))


def test_reconfiguring_pays_only_for_long_disruptions():
    short, long = (outcomes(**LINE, capacities=4, durations=duration) for duration in (30, 3000))
    assert short["B", 1].production_loss > short["O", 1].production_loss
    assert long["B", 1].production_loss < long["A", 1].production_loss < long["O", 1].production_loss


def test_a_stage_of_one_machine_cannot_be_reconfigured():
    assert set(outcomes(**LINE | {"machines_per_stage": 1}, capacities=4, durations=50)) == {
        (policy, stage) for policy in "OA" for stage in (1, 2, 3)
    }


def test_answers_do_not_depend_on_the_unit_of_time():
    seconds = outcomes(**LINE, capacities=4, durations=125)
    hours = outcomes(**LINE | {"cycle_time": "10 s", "reconfiguration_time": "20 s"}, capacities=4, durations="125 s")
    for case, outcome in seconds.items():
        assert hours[case].production_loss == pytest.approx(outcome.production_loss)
        assert hours[case].recovery_time * 3600 == pytest.approx(outcome.recovery_time)


def test_lifetime_cost_by_hand():
    prices = {"dedicated_price": 100, "buffer_price": 7, "running_cost": 2, "lost_part_cost": 3}
    line = LINE | {"reliabilities": 1, "capacities": 4, "durations": 100}
    result = ResilienceModel(**line, **prices, demand=1000, frequencies=0.01, years=2, discount=0.5).solve()
    lost = np.mean([outcome.production_loss for outcome in result.disruptions if outcome.policy == "O"])
    assert result.designs[0].lifetime_cost == pytest.approx(6 * 100 + 8 * 7 + 1.5 * 5000 * (2 + 0.01 * 3 * lost))


@pytest.fixture(scope="module")
def gu_designs():
    return ResilienceModel(**GU_DESIGNS).solve()


def test_longer_lives_call_for_gus_sequence_of_designs(gu_designs):
    assert list(dict.fromkeys(gu_designs.best_by_life)) == [16, 21, 26, 27, 10]
    assert gu_designs.best_design == 10


def test_table_5_5(line_values, gu_designs):
    table = line_values["ch5_table_5_5"]
    assert gu_designs.best_by_life == table["computed_for_lives_1_to_20"]["running_hours"]["1"]
    for design in gu_designs.designs:
        expected = table["designs"][str(design.design)]
        assert design.investment == expected["investment"]
        assert design.yearly_cost == pytest.approx(expected["yearly_cost"], rel=1e-4)


@pytest.mark.parametrize("method", ["decomposition", "exact"])
def test_reference_metrics(line_values, method):
    for line in line_values["ch5_metrics"]["configurations"].values():
        result = ResilienceModel(
            stages=line["stages"],
            machines_per_stage=line["width"],
            cycle_time=line["cycle"],
            reliabilities=line["p"],
            capacities=line["cap"],
            durations=(900, 1800, 3600, 9000),
            reconfiguration_time=300,
            method=method,
        ).solve()
        assert result.parts_per_cycle == pytest.approx(line["parts_per_cycle"][method])
        found = {(o.policy, o.stage, o.duration): o for o in result.disruptions}
        for case in line["PL_TRT_TUT"]:
            o = found[case["policy"], case["stage"], case["duration"]]
            assert [o.production_loss, o.recovery_time, o.underproduction_time] == pytest.approx(case[method], abs=2e-3)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"stages": 8, "method": "exact"}, "78,125 states.*method=decomposition"),
        ({"durations": 1e9}, "100,000,000 cycles"),
        ({"total_buffers": 10}, "either capacities or total_buffers"),
        ({"stages": (2, 3)}, "needs demand"),
        ({"demand": 5}, "needs frequencies"),
    ],
)
def test_refusals(values, message):
    with pytest.raises(PolicyError, match=message):
        ResilienceModel(**LINE | {"capacities": 4, "durations": 100} | values).solve()
