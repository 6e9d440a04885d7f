"""Wear in the simulation, against closed forms; and policies, against fixed intervals in a rolling fab."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from benchmarks.wear import CASES, OWN, Case, compared, workbook
from policies import AgeModel, DegradationModel, GroupModel, ProductionModel, StockModel, build_model
from scheduler import Conditions, simulate
from scheduler.sheets.declarations.rules import rules_from
from scheduler.sheets.reader import load
from scheduler.study.simulation.findings import difference
from scheduler.study.simulation.logbook import RuleSheets

pytestmark = pytest.mark.filterwarnings("ignore::scheduler.InputWarning")

QUICK = {"queue": {"jobs_per_age": 16}}


def unattended(kit, values, hours, tools=20, load_by=None):
    """The figures a tool and hour, of new tools that get no PM and are worth nothing but what their policy says."""
    book = {
        "settings": {"start": kit.start, "period_hours": hours / 50, "periods": 50},
        "tools": [{"tool": f"T{n}", "type": "T", "rate": 25} for n in range(tools)],
        "pms": [{"type": "T", "pm": "M", "duration_hours": 1, "early_cost": 1}],
        "rules": [{"type": "T", "pm": "M", "policy": "P"}],
        "history": [{"tool": f"T{n}", "pm": "M", "last_done": kit.at(-1e-3)} for n in range(tools)],
        "policies": [{"policy": "P", "parameter": name, "value": value} for name, value in values.items()],
        "arrivals": [
            {"queue": f"T{n}", "time": kit.start, "to": kit.at(hours), "wafers": 25 * hours * load_by}
            for n in range(tools * bool(load_by))
        ],
    }
    loaded = load({name: rows for name, rows in book.items() if rows})
    wearing = RuleSheets(**rules_from(loaded.rows)).windows(loaded.typed).wearing()
    totals = kit.totals(loaded.typed, wearing=wearing)
    return {name: value / (1 if name == "availability" else tools * hours) for name, value in totals.items()}


def test_parts_fail_and_cost_what_renewal_theory_says(kit):
    values = {"shape": 3, "scale": 100, "pm_cost": 1, "failure_cost": 50, "repair_time": 10, "repair_running_cost": 2}
    found, life = unattended(kit, {"model": "age", **values}, 9000), 100 * math.gamma(4 / 3)
    assert (found["failures"], found["availability"]) == approx((1 / (life + 10), life / (life + 10)), rel=0.025)
    assert found["failure_cost"] == -found["profit"] == approx(AgeModel(**values).cost_rate(math.inf), rel=0.025)


def test_a_part_that_wears_by_wafers_fails_by_the_output(kit):
    values = {"model": "age", "shape": 4, "scale": "1000 wafers", "pm_cost": 1, "failure_cost": 5}
    found = unattended(kit, values, 4000, load_by=0.4)
    assert found["throughput"] / found["failures"] == approx(1000 * math.gamma(1.25) + 12.5, rel=0.03)


def test_yield_decays_and_a_groups_machines_fail_one_by_one(kit):
    fleet = {"model": "fleet", "decay_rate": 0.01, "unit_cost": 1, "revenue": 4, "pm_cost": 1}
    assert unattended(kit, fleet, 200, 2)["wear_cost"] == approx(100 * (1 - (1 - math.exp(-2)) / 2), rel=1e-4)
    group = {"machines": 30, "mean_life": 100, "setup_cost": 0, "repair_cost": 7, "idle_cost": 1}
    expected = GroupModel(**group, given_interval=150).solve().given_interval_rate
    assert -unattended(kit, {"model": "group", **group}, 150, 60)["profit"] == approx(expected, rel=0.03)


def test_a_degrading_machine_makes_what_gus_formula_says(kit):
    values = {"failure_probabilities": "0.02,0.1,0.3", "wear_probability": 0.05, "pm_durations": "2,3,12"}
    expected = DegradationModel(**values).solve().machine_rates[0][-1]
    assert unattended(kit, {"model": "degradation", **values}, 3000, 10)["availability"] == approx(expected, rel=0.015)


def test_a_machine_that_makes_to_stock_pays_what_its_model_says(kit):
    """Repairs before the failure are too dear to be worth it, so the optimum needs no PM."""
    stock = {"demand_rate": 2, "production_rates": "4,3,0", "wear_rates": 0.05, "repair_rates": "0.01,0.01,1"}
    stock |= {"repair_costs": 9, "holding_cost": 1, "lost_sale_cost": 6}
    expected = StockModel(**stock, thresholds=False).solve().cost_rate
    assert -unattended(kit, {"model": "stock", **stock}, 1500, 6)["profit"] == approx(expected, rel=0.04)
    made = {"capacity": 2, "demand_probability": 0.7, "backlog_cost": 5, "failure_probabilities": 0.03}
    made |= {"pm_completion": 1, "repair_completion": "0,1", "pm_cost": 9, "failure_cost": 20, "discount": 0.9999}
    expected = ProductionModel(**made).solve().cost * 1e-4
    assert -unattended(kit, {"model": "production", **made}, 4000, 6)["profit"] == approx(expected, rel=0.06)


def test_a_life_is_drawn_given_the_age_that_it_has_reached():
    hazard = build_model("age", {"shape": 2, "scale": 100, "pm_cost": 1, "failure_cost": 5}).wear().hazard
    assert [hazard.life(150, luck) for luck in (0.1, 2)] == approx(100 * np.sqrt([2.35, 4.25]), rel=1e-3)


def test_a_repair_renews_so_its_pm_is_struck_out_and_the_next_counts_from_it():
    """The part fails at 130 hours for certain, and the calendar wants a PM at 140: it never comes to one."""
    life = {"model": "age", "distribution": "constant", "scale": "130 h", "failure_cost": 9000, "repair_time": "1 min"}
    book = workbook({"T": Case(2, 100, 140, life)}, 1, period_hours=4)
    found = simulate(book, weeks=4, replications=1, work_limit=0.02, workers=1, conditions=Conditions(mttr_hours=0))
    assert found.plans == ("optimised", "rule_of_thumb", "calendar")
    assert [found.values(name, "calendar") for name in ("failures", "pms", "late_pms")] == [[5], [0], [0]]
    calm = simulate(book, weeks=1, randomness=False, work_limit=0.02, workers=1)
    assert (calm.plans[2:], calm.values("failures")) == ((), [0])


@pytest.mark.parametrize("name", CASES)
def test_a_policys_windows_cost_no_more_than_a_fixed_interval(name):
    """A third of the interval costs clearly more, which shows that the run is long enough to tell."""
    case = CASES[name]
    book = workbook({name: replace(case, policy=case.policy | QUICK.get(name, {}))}, 12, period_hours=24, days=7)
    _, costs = compared(book, (0.33, 0.7, 1.3), 16, 1, workers=1)
    own = costs.pop(OWN)
    more = {factor: difference(others, own) for factor, others in costs.items()}
    assert more["0.33"].low > 0
    assert min(change.high for change in more.values()) > 0
