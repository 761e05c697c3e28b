"""How long the app keeps its user waiting, in headless Chromium."""

import argparse
import shutil
import tempfile
import time
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

from bayesrel.app._server import serving
from benchmarks.analyze import fleet
from benchmarks.speed import record
from benchmarks.study import print_table

ANSWERS = "#answers:not(.earlier) .decision"
# Does something to the work list, and gives the milliseconds until the next frame is drawn.
ON_THE_LIST = """async (isSort) => {
  const began = performance.now(), filter = document.querySelector(".handover input");
  if (isSort) [...document.querySelector(".handover").querySelectorAll("th button")].at(-1).click();
  else Object.assign(filter, { value: "s12" }).dispatchEvent(new Event("input"));
  await new Promise((drawn) => requestAnimationFrame(() => setTimeout(drawn)));
  return performance.now() - began;
}"""


def timed(page: Page, button: str, *selectors: str) -> list[float]:
    """Press a button, and give the seconds until each of some things shows."""
    began, found = time.perf_counter(), []
    page.get_by_role("button", name=button).click()
    for selector in selectors:
        page.wait_for_function(f"document.querySelector('{selector}')", polling="raf")
        found.append(time.perf_counter() - began)
    return found


def analysed(page: Page, address: str, path: Path) -> list[float]:
    page.goto(address)
    page.locator("input[type=file]").first.set_input_files(path)
    page.get_by_role("link", name="This is right").click()
    page.get_by_label("Cost of a failure").fill("5")
    page.get_by_label("Cost of a PM").fill("1")
    return timed(page, "Get the answers", ".working", ANSWERS)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--engines", type=Path, help="a fleet's record, in place of the simulated 141 engines")
    chosen = parser.parse_args()
    with tempfile.TemporaryDirectory() as name, serving(Path(name) / "shelf") as app, sync_playwright() as playwright:
        page = (
            playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])
            .new_context(bypass_csp=True)
            .new_page()
        )
        page.set_default_timeout(600_000)
        seconds = analysed(page, app.address, chosen.engines or record("engines", Path(name)))
        rows = dict(zip(("141 engines: the first sign of progress", "The answers"), seconds, strict=True))
        for cost in ("6", "8", "4"):
            page.get_by_label("Cost of a failure").fill(cost)
            rows[f"A failure at {cost}"] = timed(page, "Update", ANSWERS)[0]
        fleet(5000, 1, 1).to_csv(large := Path(name) / "large.csv", index=False)
        rows["5,000 systems: the answers"] = analysed(page, app.address, large)[1]
        page.locator(".handover input").first.wait_for()
        rows |= {what: page.evaluate(ON_THE_LIST, what == "Sorting") / 1000 for what in ("Sorting", "Filtering")}
    print_table(["Wait", "Seconds"], [[what, f"{taken:.2f}"] for what, taken in rows.items()])


if __name__ == "__main__":
    main()
