"""The desk in a real Chromium. A test fails if the console has any message, or the page asks any other server."""

import json
import re
import shutil
from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest
from playwright.sync_api import expect

import scheduler
from scheduler import Tool
from scheduler.desk.desk import Desk
from scheduler.sheets.writer import write_input
from tests.desk.using import hours, week
from tests.review.cases import at, clean, task, tech

expect.set_options(timeout=60_000)


@pytest.fixture
def visit(browser, serve):
    """Opens a tab on a desk, far from UTC."""
    trouble = []

    def open_tab(desk):
        address = serve(desk)
        page = stack.enter_context(browser.new_context(timezone_id="Asia/Taipei")).new_page()
        page.set_viewport_size({"width": 1440, "height": 900})
        page.on("pageerror", trouble.append)
        page.on("console", trouble.append)
        page.on("request", lambda own: address.partition("?")[0] in own.url or trouble.append(own.url))
        page.goto(address)
        settle(page)
        return page

    with ExitStack() as stack:
        yield open_tab
    assert trouble == []


def settle(page):
    page.locator("body[aria-busy=false]").wait_for()


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def bar(page, task):
    return page.locator(f'#chart [data-tasks*="{task}"] .bar').first


def drop_file(page, path):
    """As the system does it, so that the page gets the file itself and not only its content."""
    session, data = page.context.new_cdp_session(page), {"items": [], "files": [str(path)], "dragOperationsMask": 1}
    for kind in ("dragEnter", "dragOver", "drop"):
        session.send("Input.dispatchDragEvent", {"type": kind, "x": 700, "y": 300, "data": data})


def save_cell(path, sheet, cell, value):
    book = openpyxl.load_workbook(path)
    before, book[sheet][cell] = book[sheet][cell].value, value
    book.save(spare := path.with_suffix(".tmp"))
    spare.replace(path)
    return before


def fetch(page, control, folder):
    with page.expect_download() as download:
        control.click()
    download.value.save_as(path := folder / download.value.suggested_filename)
    return path


def keys(page, *pressed):
    for key in pressed:
        page.keyboard.press(key)
        settle(page)


def test_from_dropping_a_file_to_downloading_next_weeks(visit, places, workbook, tmp_path):
    shutil.copy(Path(__file__).parents[2] / "data" / "bay.xlsx", workbook)
    tool = save_cell(workbook, "tasks", "B2", "FUR1")
    page = visit(Desk(places))
    drop_file(page, workbook)
    expect(page.locator("#faults tbody")).to_contain_text(re.compile(r"tasks\s*B2.*Did you mean 'FUR01'"))
    save_cell(workbook, "tasks", "B2", tool)
    expect(page.locator("#last")).to_contain_text("Not planned yet")
    saved = workbook.read_bytes()

    button(page, "Plan").dblclick()
    expect(page.locator("#last")).to_contain_text("Planned in")
    best = page.inner_text("#loss")
    assert page.inner_text("#broken") == "0"

    box, hour = bar(page, "WO-2041").bounding_box(), page.locator("#chart .axis").bounding_box()["width"] / 168
    x, y = box["x"] + 4, box["y"] + 8
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 18 * hour, y, steps=2)
    expect(page.locator("#tip")).to_contain_text(re.compile("Fri 2027-03-05 00:00.*furnace would be off duty"))
    page.mouse.up()
    expect(page.locator("#broken")).to_have_text("1")
    assert page.locator("tfoot .wrong").all_inner_texts() == ["furnace"]
    page.locator("#findings").get_by_role("button", name="WO-2041").click()
    strip = page.locator("#strip svg").bounding_box()
    page.mouse.click(strip["x"] + 105.5 * hour, strip["y"] + 10)
    expect(page.locator("#last")).to_contain_text("Moved WO-2041 to Fri 2027-03-05 15:00")
    assert (page.inner_text("#broken"), page.inner_text("#loss") != best) == ("0", True)
    button(page, "Pin it there").click()
    button(page, "Plan the rest").click()
    expect(page.locator("#findings")).to_contain_text("with your pins")
    page.get_by_label("By person").check()
    expect(page.locator('#chart tbody:has([data-tasks="WO-2041"])')).to_have_attribute("data-tool", "Tech 5")

    page.get_by_role("link", name="What if").click()
    page.get_by_label("Someone is off sick").check()
    page.locator("form.sick select").select_option("Tech 3")
    button(page, "Try it").click()
    expect(page.locator("#outcome")).to_contain_text(re.compile(r"Tech 3 is off sick.*It costs", re.DOTALL))
    left, right = (page.locator(name).bounding_box() for name in ("#now", "#replanned"))
    assert left["y"] == right["y"] and left["x"] + left["width"] < right["x"]
    button(page, "Discard it").click()

    button(page, "Download").click()
    plan = json.loads(fetch(page, page.locator("[data-download=json]"), tmp_path).read_bytes())
    (pinned,) = (own for own in plan["tasks"] if own["state"] == "pinned")
    assert (pinned["task"], pinned["start"]) == ("WO-2041", "2027-03-05T15:00:00")

    page.get_by_role("link", name="Tick off and roll").click()
    page.get_by_label("Outcome of WO-2041").get_by_text("missed").click()
    page.get_by_label(re.compile("Actual finish of ET01/Ch1")).fill("2027-03-02T15:30")
    page.get_by_label("Etch WIP").fill("77")
    page.keyboard.press("Tab")
    settle(page)
    page.reload()
    expect(page.locator("[aria-pressed=true]")).to_have_text("missed")
    button(page, "Roll").click()
    expect(page.locator("#account")).to_contain_text("8 of 9 planned PMs")
    written = fetch(page, button(page, "Download week-2027-03-08.xlsx"), tmp_path)
    following = scheduler.read(written)
    assert (following.start, following.queues[0].wip) == (datetime(2027, 3, 8, 6), 77)
    assert "WO-2041" in [own.name for own in following.tasks]
    assert datetime(2027, 3, 2, 15, 30) in [row.last_done for row in following.history]

    button(page, "Go on to next week").click()
    expect(page.locator("h1:visible")).to_have_text(written.name)
    assert (places.documents / written.name).read_bytes() == written.read_bytes()
    assert (list(workbook.parent.iterdir()), workbook.read_bytes()) == ([workbook], saved)


def test_the_keys_alone_move_pin_and_undo_and_a_second_tab_follows(visit, desk_with):
    page, other = visit(desk := desk_with(week())), visit(desk)
    page.focus("[name=zoom]")
    keys(page, "Tab", "Enter")
    expect(page.locator("#aim")).to_contain_text("technicians would be short")
    keys(page, "Shift+ArrowRight", "ArrowRight")
    expect(page.locator("#aim")).to_contain_text("32 more loss")
    keys(page, "Escape", "ArrowDown", "Enter", "d")
    expect(page.locator("#aim")).to_contain_text("it must start by Tue 2027-01-05 06:00")
    keys(page, "b", "Enter")
    assert (hours(desk), page.inner_text("#loss")) == ({"T": 16, "U": 24, "V": 40}, "2,416")
    keys(page, "p", "Enter")
    expect(page.locator("#picked")).to_contain_text("U is pinned")
    keys(page, "Control+z", "Control+z")
    assert hours(desk)["U"] == 16
    keys(page, "Control+y", "ArrowUp")
    for key in ("Enter", "Home", "Enter", "p"):  # faster than the answers come
        page.keyboard.press(key)
    expect(other.locator("#last")).to_have_text("Pinned T.")
    assert (hours(desk), other.inner_text("#loss")) == ({"T": 0, "U": 24, "V": 40}, "2,432")


def test_a_visit_moves_whole_or_in_part_and_a_deferred_pm_can_be_brought_in(visit, desk_with):
    tasks = [
        task("T", "A", 0, 40, due=at(8)),
        task("U", "A", 0, 40, "Check", due=at(8)),
        task("V", "B", 0, 90, due=at(80)),
    ]
    page = visit(desk := desk_with(week(tasks=tasks, pms=[clean(), clean(name="Check")], overlap=False)))
    bar(page, "T").click()
    button(page, "Later").click()
    strip = page.locator("#strip svg").bounding_box()
    page.mouse.move(strip["x"] + strip["width"] - 5, strip["y"] + 10)  # on its way to the button
    button(page, "Drop").click()
    expect(page.locator("#last")).to_contain_text("Moved T and U")
    bar(page, "T").click()
    button(page, "Move it alone").last.click()
    expect(page.locator("#picked h2")).to_have_text("A: Check")
    keys(page, "Home", "Enter")
    bar(page, "V").drag_to(page.locator("#chart .axis span").last)
    expect(page.locator("#last")).to_contain_text("Moved V")
    assert hours(desk) == {"T": 16, "U": 0, "V": 40}


def test_a_search_shows_its_progress_and_can_be_stopped(visit, desk_with, endless):
    page = visit(desk_with(endless))
    button(page, "Plan").click()
    expect(page.locator("#progress")).to_contain_text("best loss")
    page.click("#stop")
    expect(page.locator("#last")).to_contain_text("stopped by hand")
    assert page.inner_text("#broken") == "0"


def test_names_stay_text_and_every_screen_fits_a_phone(visit, places, tmp_path):
    dress = """<b onclick='1'>{}"&amp;{{{{1}}}}""".format
    case = week(
        tools=[Tool(name=dress("A"), type=dress("etch"), rate=10, availability_value=100)],
        pms=[clean(type=dress("etch"), name=dress("Clean"), resources={dress("skill"): 2})],
        tasks=[task(dress("T"), dress("A"), 0, 40, dress("Clean"), due=at(8), note=dress("note"))],
        people=[replace(tech(1), name=dress("Tech"), skills=(dress("skill"),))],
        resources=[],
    )
    write_input(path := tmp_path / "week.xlsx", case)
    page = visit(Desk(places))
    page.set_viewport_size({"width": 390, "height": 800})

    def shows(place, text):
        expect(page.locator(place)).to_contain_text(text)
        assert page.locator("b, [onclick]").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= 390

    def choose(name):
        page.set_input_files("#file", {"name": name, "mimeType": "", "buffer": path.read_bytes()})

    choose("<b>.exe")
    shows("#notice", "<b>.exe cannot be used")
    button(page, "Dismiss").click()
    choose("<b>.xlsx")
    shows("#findings", dress("skill"))
    page.locator(".bar").click()
    shows("#picked", dress("note"))
    shows("#aim", dress("skill"))
    page.get_by_label("By person").check()
    shows("#chart", dress("Tech"))
    page.get_by_role("link", name="What if").click()
    page.get_by_label("One more technician").check()
    button(page, "Try it").click()
    shows("#outcome", f"like {dress('Tech')}")
    page.get_by_role("link", name="Tick off and roll").click()
    button(page, "Roll").click()
    shows("#account", dress("T"))
    save_cell(path, "tasks", "B2", dress("Z"))
    choose("<b>.xlsx")
    shows("#faults", dress("Z"))
    button(page, "Close").click()
    shows("#recent", "_b_.xlsx")


def test_a_thousand_rows_lay_out_only_those_in_view_and_keep_their_place(visit, desk_with):
    tools = [Tool(name=f"T{n:04}", type="etch", availability_value=1) for n in range(1000)]
    tasks = [task(f"W{n:04}", tool.name, 0, 40, due=at(8)) for n, tool in enumerate(tools)]
    page = visit(desk := desk_with(week(tools=tools, tasks=tasks, pms=[clean(resources={})], resources=[])))
    chart = page.locator("#chart")
    height = chart.evaluate("chart => chart.scrollHeight")
    assert 24_000 < height < 24_200
    chart.evaluate("chart => chart.scrollTop = 24 * 600")
    expect(bar(page, "W0600")).to_be_in_viewport()
    assert page.locator("#chart tbody:visible").count() < 80
    bar(page, "W0610").click()
    keys(page, "ArrowRight", "Enter")
    assert (hours(desk)["W0610"], chart.evaluate("own => [own.scrollTop, own.scrollHeight]")) == (
        16,
        [24 * 600, height],
    )
    keys(page, "End")
    expect(bar(page, "W0999")).to_be_in_viewport()
    page.get_by_role("searchbox").fill("w0042")
    assert page.locator("#chart tbody:visible th").all_inner_texts() == ["T0042"]
