"""Makes plan.png, the README's picture, from the page of the sample week: python docs/draw_plan.py"""

import shutil
from pathlib import Path

from playwright.sync_api import sync_playwright

import scheduler
from scheduler.report import render_html

DOCS = Path(__file__).parent
HIDDEN = "nav, main > :not(#summary, #gantt), h2, .cards, #filters, .screen, footer"

if __name__ == "__main__":
    result = scheduler.plan(scheduler.read(DOCS.parent / "data" / "bay.xlsx"))
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1200, "height": 1600}, device_scale_factor=1.5)
        page.set_content(render_html(result, scheduler.explain(result)).decode())
        page.add_style_tag(content=HIDDEN + " { display: none !important } body { padding-bottom: 20px }")
        page.locator("body").screenshot(path=DOCS / "plan.png")
