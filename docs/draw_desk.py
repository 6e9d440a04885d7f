"""Makes desk.png, the README's picture, of the sample with a job in hand: python docs/draw_desk.py"""

import shutil
import tempfile
import threading
from pathlib import Path

from playwright.sync_api import sync_playwright

from scheduler.desk.desk import Desk
from scheduler.desk.places import Places
from scheduler.desk.server import Server

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home, sync_playwright() as playwright:
        server = Server(Desk(Places(Path(home), Path(home, "desk"))))
        threading.Thread(target=server.run, daemon=True).start()
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1400, "height": 712}, device_scale_factor=1.5)
        page.goto(server.address)
        page.click("text=Try the sample")
        page.click("#plan")
        page.get_by_text("Planned in").wait_for()
        page.locator('[data-tasks^="PVD02"] .bar').click()
        page.locator("#strip").wait_for()
        for _ in range(26):
            page.keyboard.press("ArrowRight")
        page.screenshot(path=Path(__file__).with_name("desk.png"))
