"""What holds for every model: parameters, units and windows."""

import subprocess
import sys
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import policies
from policies import PolicyError, ToolState, build_model
from policies.catalogue import model_class

NAMES = ["age", "queue", "discrete-queue", "production", "stock", "fleet", "group"]


def example(name):
    return dict(word.split("=") for word in model_class(name).__doc__.split("Example:")[1].split() if "=" in word)


@cache
def built(name):
    return build_model(name, example(name))


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("factor", [3600, 1 / 8766])
def test_windows_and_their_prices_do_not_depend_on_the_unit_of_time(name, factor):
    model, scales = built(name), {"time": factor, "rate": 1 / factor}
    values = example(name) | {
        parameter.name: np.multiply(value, scales[parameter.about.unit]).tolist()
        for parameter in model.parameters()
        if parameter.about.unit and (value := getattr(model, parameter.name))
    }
    before, after = model.window(ToolState(wip=2)), build_model(name, values).window(ToolState(wip=2))
    expected = factor * np.array([before.earliest, before.due, before.latest])
    assert [after.earliest, after.due, after.latest] == approx(expected, rel=1e-5)
    assert np.ravel(after.timing_cost) == approx(np.ravel([(factor * t, c) for t, c in before.timing_cost]), rel=1e-4)


@given(st.floats(0, 2000), st.floats(0, 10), st.sampled_from([None, 1, 3, 5]), st.floats(0, 0.5))
def test_every_window_is_well_formed_and_grows_with_the_tolerance(age, wip, condition, tolerance):
    state = ToolState(age=age, wip=wip, condition=condition)
    for name in NAMES:
        window, wider = built(name).window(state, tolerance), built(name).window(state, tolerance + 0.1)
        assert wider.earliest <= window.earliest <= window.due == wider.due <= window.latest <= wider.latest
        if window.timing_cost:
            ages, money = np.transpose(window.timing_cost)
            assert (np.diff(ages) > 0).all()
            assert ages[0] <= window.earliest <= window.latest <= ages[-1]
            assert np.interp(window.due, ages, money) == money.min() == 0


@pytest.mark.parametrize(
    ("key", "text", "value"),
    [
        ("service_time", "90 min", 1.5),
        ("service_time", "2Weeks", 336),
        ("arrival_rate", "12/d", 0.5),
        ("arrival_rate", "12 per day", 0.5),
        ("pm_cv", "30%", 0.3),
        ("pm_cv", "1/4", 0.25),
        ("pm_distribution", " Lognormal", "lognormal"),
        ("given_limits", "3, 4,inf", (3, 4, np.inf)),
        ("max_queue", 8.0, 8),
    ],
)
def test_values_are_read_from_text(key, text, value):
    assert getattr(build_model("queue", example("queue") | {key: text}), key) == value


@pytest.mark.parametrize("text", ["24,48,24,72,0 /d", [24, 48, 24, 72, "0 per day"], "24/d,2,1,3,0/d"])
def test_a_unit_that_only_ends_a_list_holds_for_all_of_it(text):
    assert build_model("stock", example("stock") | {"production_rates": text}).production_rates == (1, 2, 1, 3, 0)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["age", "fleet", "group"])
@given(data=st.data())
def test_extreme_values_give_an_answer_or_a_clear_error(name, data):
    parameters = model_class(name).parameters()
    numbers = st.sampled_from([parameter.name for parameter in parameters if parameter.kind is float])
    change = data.draw(st.dictionaries(numbers, st.sampled_from([0, 1e-15, 1e-6, 0.999, 1e6, 1e15]), max_size=3))
    try:
        model = build_model(name, example(name) | change)
        assert "nan" not in repr((model.solve(), model.window()))
    except PolicyError as error:
        assert error.parameter in {parameter.name for parameter in parameters}


@pytest.mark.parametrize(
    ("name", "key", "value", "message"),
    [
        ("age", "scale", 0, "above 0"),
        ("age", "scale", "nan", "must be a time"),
        ("age", "scale", float("nan"), "finite"),
        ("age", "scale", "1e999", "finite"),
        ("age", "scale", 1e300, "too large"),
        ("age", "scale", 10**400, "too large"),
        ("age", "scale", "5/d", "must be a time"),
        ("age", "scale", True, "must be a time"),
        ("age", "shape", None, "needs a value for shape"),
        ("age", "pm_cost", "1 h", "must be a number"),
        ("age", "pm_cost", None, "needs a value"),
        ("age", "pm_cots", 1, "did you mean pm_cost"),
        ("age", "given_window", "9,3", "earlier first"),
        ("queue", "failure_probabilities", 0.1, "either"),
        ("queue", "given_limits", 2.5, "whole numbers"),
        ("production", "pm_completion", "0.5,0", "never ends"),
        ("stock", "wear_rates", "1,2", "needs 1 or 5"),
        ("stock", "repair_rates", "", "at least one"),
        ("stock", "given_thresholds", "1,4,5", "K,L,M,N"),
        ("fleet", "given_ages", "1,2,3,4", "do not rise"),
        ("fleet", "unit_cost", 2, "nothing pays"),
        ("group", "machines", 2.5, "whole number"),
        ("group", "setup_time", 1, "only with criterion=return"),
    ],
)
def test_a_bad_value_names_its_parameter(name, key, value, message):
    with pytest.raises(PolicyError, match=message) as error:
        build_model(name, example(name) | {key: value})
    assert error.value.parameter == key


def test_every_export_exists():
    assert all(getattr(policies, name).__name__ == name for name in policies.__all__)


def test_the_catalogue_loads_neither_numpy_nor_the_scheduler():
    script = "import sys, policies.catalogue; print({'numpy', 'scheduler'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
