"""How large the page of dssflow report is, and how soon its map answers in Chromium without a GPU.

python benchmarks/report_page.py SCRIPT
"""

from __future__ import annotations

import shutil
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

from playwright.sync_api import Page, sync_playwright

from dssflow.cli import main

FLAGS = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
MOVES = 30


def measure(page: Page, name: str, move: Callable[[int], object]) -> None:
    """The median wait for the next frame, and the mean processor time of the page's thread."""
    session = page.context.new_cdp_session(page)
    session.send("Performance.enable")

    def busy() -> float:
        metrics = session.send("Performance.getMetrics")["metrics"]
        return next(each["value"] for each in metrics if each["name"] == "ThreadTime")

    before, waits = busy(), []
    for step in range(MOVES):
        start = time.perf_counter()
        move(step)
        page.evaluate("new Promise(requestAnimationFrame)")
        waits.append(time.perf_counter() - start)
    wait, work = 1000 * median(waits), 1000 * (busy() - before) / MOVES
    print(f"{name:<10} {wait:4.0f} ms to the next frame, {work:4.0f} ms of work")


def run(script: str, file: Path) -> None:
    main(["report", script, "-o", str(file)])
    print(f"{'Size':<10} {file.stat().st_size / 1e6:4.1f} MB")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
        page, start = browser.new_page(), time.perf_counter()
        page.goto(file.as_uri())
        page.wait_for_selector("body[data-state=drawn]")
        print(f"{'Opening':<10} {time.perf_counter() - start:4.1f} s")
        measure(page, "Hover", lambda step: page.mouse.move(700 + 8 * step, 350))
        page.mouse.down()
        measure(page, "Pan", lambda step: page.mouse.move(900 - 4 * step, 350 + step))
        page.mouse.up()
        measure(page, "Zoom", lambda step: page.mouse.wheel(0, -100))
        measure(page, "Recolour", lambda step: page.select_option("#layer", index=1 - step % 2))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        run(sys.argv[1], Path(folder) / "page.html")
