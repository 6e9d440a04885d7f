"""How soon the desk answers a hand on the keys, and how smoothly its chart scrolls, in Chromium.

    python benchmarks/desk.py data/bay.xlsx [INPUT ...]

Each input is planned, and then jobs are picked up and dropped a period later. A time runs from the key until the frame
after the page has changed. The baseline is `pmsched check`, the other way to try a move. That of scrolling is the
same chart with every row laid out, as a table.
"""

import argparse
import os
import random
import shutil
import subprocess
import sys
import tempfile
import time

import numpy as np
from playwright.sync_api import expect, sync_playwright

PMSCHED = [sys.executable, "-m", "scheduler"]
TIME_NEXT_KEY = """(changes) => { window.timed = new Promise((resolve) => addEventListener("keydown", async (event) => {
    await new Promise((done) => new MutationObserver(done).observe(document.querySelector(changes), {childList: true}));
    requestAnimationFrame(() => setTimeout(() => resolve(performance.now() - event.timeStamp)));
}, { once: true, capture: true })) }"""
GO_TO_JOB = """(place) => {
    const jobs = document.querySelectorAll("#chart .piece:is(.job, .consolidated)");
    gantt.goTo(jobs[Math.floor(place * jobs.length)].parentElement.querySelector(".bar"));
}"""
FRAME_TIMES = """async () => {
    const times = [];
    for (let frame = 0; frame <= 200; frame++) {
        times.push(await new Promise(requestAnimationFrame));
        document.getElementById("chart").scrollTop = 100 * frame;
    }
    return times.slice(1).map((time, frame) => time - times[frame]);
}"""
AS_TABLE = """.plot table { display: table !important } .plot tr { display: table-row !important }
.plot thead { display: table-header-group !important } .plot tfoot { display: table-footer-group !important }
#chart tbody { display: table-row-group !important } .track { content-visibility: auto }"""


def settle(page):
    page.evaluate("queue")


def timed(page, key, changes):
    page.evaluate(TIME_NEXT_KEY, changes)
    page.keyboard.press(key)
    return page.evaluate("timed")


def moves(page, count):
    """The times of picking up and of dropping. Each move is undone."""
    rng, times = random.Random(1), []
    for _ in range(count):
        page.evaluate(GO_TO_JOB, rng.random())
        page.wait_for_timeout(100)
        picking = timed(page, "Enter", "#picked")
        page.keyboard.press("ArrowRight")
        times.append((picking, timed(page, "Enter", "#last")))
        settle(page)
        page.keyboard.press("Control+z")
        settle(page)
    return np.array(times).T


def spread(times):
    return f"{np.median(times):,.0f} / {max(times):,.0f}"


def measure(page, source, count):
    with tempfile.TemporaryDirectory() as home:
        command, environment = [*PMSCHED, "open", source, "--no-browser"], {**os.environ, "PMSCHED_HOME": home}
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as server:
            try:
                page.goto(next(line for line in server.stdout if line.startswith("http")))
                page.click("#plan")
                expect(page.locator("#last")).to_contain_text("Planned", timeout=300_000)
                row = [f"{page.locator('#chart tbody tr').count():,}", *map(spread, moves(page, count))]
                scrolled = [page.evaluate(FRAME_TIMES)]
                style = page.add_style_tag(content=AS_TABLE)
                scrolled.append(page.evaluate(FRAME_TIMES))
                style.evaluate("style => style.remove()")
                page.check("[name=by][value=person]")
                settle(page)
                row.append(spread(moves(page, count)[1]))
            finally:
                page.goto("about:blank")
                server.terminate()
    began = time.perf_counter()
    subprocess.run([*PMSCHED, "check", source], capture_output=True)
    return [*row, f"{1000 * (time.perf_counter() - began):,.0f}", *(f"{1000 / np.mean(own):.0f}" for own in scrolled)]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("inputs", nargs="+")
    parser.add_argument("--moves", type=int, default=30)
    arguments = parser.parse_args()
    print("Median / slowest, in ms; scrolling in frames a second")
    print("| Input | Rows | Pick up | Drop | Drop, by person | check | Scrolling | As a table |")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for source in arguments.inputs:
            page = browser.new_page(viewport={"width": 1440, "height": 900})
            print("|", " | ".join([os.path.basename(source), *measure(page, source, arguments.moves)]), "|", flush=True)


if __name__ == "__main__":
    main()
