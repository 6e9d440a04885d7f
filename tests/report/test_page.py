"""The web page, in a real Chromium. These tests skip where there is none."""

import re
from contextlib import ExitStack
from datetime import timedelta

import pytest

from scheduler.evaluator import due_date_schedule
from scheduler.model import PM, Capacity, Problem, Task, Tool
from scheduler.report import render_html


@pytest.fixture
def show(browser, tmp_path):
    """Opens a page offline and far from UTC, and fails the test if it logs an error or asks for another file."""
    trouble = []

    def open_page(result, review):
        path = tmp_path / "plan.html"
        path.write_bytes(render_html(result, review))
        page = stack.enter_context(browser.new_context(offline=True, timezone_id="Asia/Taipei")).new_page()
        page.on("pageerror", trouble.append)
        page.on("console", trouble.append)
        page.on("request", lambda request: request.url == path.as_uri() or trouble.append(request.url))
        page.goto(path.as_uri())
        return page

    with ExitStack() as stack:
        yield open_page
    assert trouble == []


def tip(page):
    return " ".join(page.inner_text("#tip").split())


def labels(page):
    return page.locator(".entry:not([hidden]) .label").all_text_contents()


def test_a_bar_lies_at_its_time_and_gives_details(show, week):
    page = show(*week)
    bar = page.get_by_role("button", name="Clean + Kit")
    bar.hover()
    box, axis = bar.bounding_box(), page.locator(".axis").bounding_box()
    assert (box["x"] - axis["x"]) / axis["width"] * 168 == pytest.approx(24, abs=0.3)
    assert box["width"] / axis["width"] * 168 == pytest.approx(7, abs=0.3)
    for text in ("WO1: Clean on CT01", "WO2: Kit on CT01", "start Tue 2027-01-05 06:00", week[1].reasons["WO2"].text):
        assert text in tip(page)


def test_filters_act_on_chart_and_schedule(show, week):
    page = show(*week)
    page.fill("#find", "ct01 ch2")
    assert labels(page) == ["blackout: audit", "Rebuild"]
    assert page.locator("#schedule tbody tr:visible td:first-child").all_text_contents() == ["WO3"]
    page.click("text=Reset")
    page.wait_for_selector("text=10 of 10 PMs, 3 of 3 tools")
    page.select_option("#mark", "broken")
    assert page.inner_text("#count") == "2 of 10 PMs, 2 of 3 tools"
    assert "Robot (not done)" in labels(page) and "Rebuild" not in labels(page)


def test_the_keyboard_reaches_bars_and_charts(show, week):
    page = show(*week)
    page.focus("[type=reset]")
    for key, text in [("Tab", "audit"), ("ArrowDown", "WO1"), ("ArrowRight", "WO3"), ("End", "line stop")]:
        page.keyboard.press(key)
        assert text in tip(page)
    page.keyboard.press("Escape")
    assert page.is_hidden("#tip")
    page.focus("#crews svg")
    for _ in range(2):
        page.keyboard.press("ArrowRight")
    assert (
        tip(page) == "technicians from Tue 2027-01-05 06:00 to Tue 2027-01-05 14:00 in use 2 limit 2 in your own plan 1"
    )
    page.focus("[data-series=wip] svg")
    assert f"wafers {week[0].evaluation.wip[0, 0]:.0f} limit 2,000" in tip(page)


def test_zooming_brings_hours_to_the_axis_but_not_to_paper(show, week):
    page = show(*week)
    days = page.locator(".axis span").all_text_contents()
    assert days[:2] == ["Mon 4 Jan", "Tue 5 Jan"]
    page.select_option("#zoom", "4")
    assert page.locator(".axis span").all_text_contents()[:3] == ["06:00", "09:00", "12:00"]
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.locator(".axis span").all_text_contents() == days


def test_the_printed_schedule_fits_and_keeps_its_remarks(show, make_week, outcome):
    page = show(*outcome(*make_week("{}/2027-01".format)))
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 980, "height": 700})
    assert page.locator("#schedule th:visible").last.inner_text() == "remarks"
    assert page.evaluate("document.documentElement.scrollWidth") <= 980


@pytest.mark.parametrize(("counted_in", "short"), [("heads", 1), ("hours", 24)])
def test_the_crew_chart_shows_each_periods_shortage(show, week, outcome, counted_in, short):
    start = week[0].problem.start
    problem = Problem(
        start=start,
        period_hours=24,
        periods=3,
        tools=[Tool(name="A", type="T")],
        pms=[PM(type="T", name="P", duration_hours=48, resources={"crew": 2})],
        resources=[Capacity(resource="crew", capacity=1, counted_in=counted_in)],
        tasks=[Task(name="1", tool="A", pm="P", earliest=start, latest=start)],
    )
    page = show(*outcome(problem, due_date_schedule(problem)))
    page.focus("#crews svg")
    assert tip(page).endswith(f"short by {short}")


def test_names_stay_text(show, make_week, make_bay, outcome):
    dress = '</script><b id="x">{}</b>\'&amp;{{{{1}}}}'.format
    assert dress("Tech 2") in (page := show(*outcome(*make_bay(dress)))).inner_text("#shifts")
    assert page.locator("b").count() == 0
    page = show(*outcome(*make_week(dress)))
    page.locator(".entry[data-rows] .bar").first.hover()
    assert dress("WO1") in tip(page)
    page.select_option("#type", dress("Cluster"))
    assert page.inner_text("#count").startswith("10 of 10")
    page.focus("#crews svg")
    assert dress("technicians") in tip(page)
    assert page.locator("b").count() == 0


def test_the_page_opens_with_attention_and_shifts_and_fits_a_phone(show, make_bay, outcome):
    page = show(*outcome(*make_bay("{}_with_a_name_that_is_far_too_long_for_one_line".format)))
    sections = page.eval_on_selector_all("main > section", "all => all.map(section => section.id)")
    assert sections[:5] == ["attention", "shifts", "parts", "people", "summary"]
    page.set_viewport_size({"width": 420, "height": 800})
    page.eval_on_selector_all("details", "all => all.forEach(details => details.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") <= 420
    label = "cell => getComputedStyle(cell, '::before').content"
    assert page.locator(".jobs td").nth(2).evaluate(label) == '"phases"'


def test_finding_a_person_and_printing_shifts(show, make_bay, outcome):
    page = show(*outcome(*make_bay(lambda name: name.replace("Tech 3", "Tech 10"))))
    page.evaluate("window.print = () => {}")

    def pages():
        return len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True)))

    whole = pages()
    page.fill("#find-job", "tech 1")
    assert [title[:9] for title in page.locator(".shift:visible h3").all_text_contents()] == ["Tue 5 Jan", "Wed 6 Jan"]
    assert page.locator(".days tbody tr:visible td:first-child").all_text_contents() == ["Tech 1"]
    page.fill("#find-job", "")
    page.locator(".shift button").nth(1).click()
    assert (pages(), pages()) == (1, whole)
    page.eval_on_selector(".shift", "shift => shift.remove()")
    assert pages() == whole - 1


def test_no_plan_says_so(show, no_plan):
    page = show(*no_plan)
    assert "no plan" in page.inner_text(".verdict").lower()
    assert page.locator("#gantt").count() == 0


def test_a_thousand_tools_filter_and_print(show, week, outcome):
    start = week[0].problem.start
    tools = [Tool(name=f"T{n:04}", type=f"Type {n // 50}") for n in range(1000)]
    tasks = [Task(name=f"W{n}", tool=t.name, pm="P", due=start + timedelta(days=n % 7)) for n, t in enumerate(tools)]
    pms = [PM(type=f"Type {n}", name="P", duration_hours=5) for n in range(20)]
    problem = Problem(start=start, period_hours=24, periods=7, tools=tools, pms=pms, tasks=tasks)
    page = show(outcome(problem, due_date_schedule(problem))[0], None)
    page.select_option("#type", "Type 19")
    assert page.inner_text("#count") == "50 of 1,000 PMs, 50 of 1,000 tools"
    page.locator(".bar").last.hover()
    assert "W999: P on T0999" in tip(page)
    page.select_option("#zoom", "4")
    page.emulate_media(media="print")
    assert page.evaluate("chart.scrollHeight <= chart.clientHeight && chart.scrollWidth <= chart.clientWidth")
    assert 3 <= len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True))) <= 5
