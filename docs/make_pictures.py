"""Draw the manual's pictures: `python docs/make_pictures.py [NAME...]`. The one of the report needs Chromium."""

import io
import shutil
import sys
import tempfile
import warnings
from functools import cache
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image
from playwright.sync_api import sync_playwright

import bayesrel as br
from bayesrel.app._server import serving

FOLDER = Path(__file__).parent / "pictures"
QUICKLY = {"sampler": "direct", "seed": 1}
BLUE, RED, GREY = "#0072b2", "#d55e00", "#9aa4b2"


def pump():
    return br.read_history(br.datasets.path("pump"), time_unit="months")


@cache
def pump_fit():
    return br.fit(pump(), "brown-proschan", experts=br.datasets.path("pump_panel"), **QUICKLY)


def panels(rows, columns, height):
    figure = Figure(figsize=(9, height), layout="constrained")
    grid = figure.subplots(rows, columns, sharex=True, sharey=True)
    for axes in grid.flat:
        axes.spines[["top", "right"]].set_visible(False)
    return figure, grid.flat


def hazards():
    figure, grid = panels(1, 3, 2.4)
    ages = np.linspace(0.04, 1.5, 200)
    for axes, (shape, meaning) in zip(grid, {0.6: "it improves", 1: "no wear", 2.5: "it wears"}.items(), strict=True):
        axes.plot(ages, shape * ages ** (shape - 1), color=BLUE)
        axes.set(title=f"shape {shape}: {meaning}", xlabel="age", xticks=[], yticks=[], ylim=(0, 4))
    figure.axes[0].set_ylabel("hazard")
    return figure


def repair_effects():
    """The virtual age under each effect, through the same four repairs."""
    times = [0, 3, 5, 8, 10, 12]
    # From the ages just after the last repair and just before the k-th: the age after it, and the pace.
    effects = {
        "minimal: nothing is undone": lambda k, after, before: (before, 1),
        "perfect: all is undone": lambda k, after, before: (0, 1),
        "brown-proschan: all or nothing": lambda k, after, before: (0 if k == 3 else before, 1),
        "ara1: half of the latest ageing": lambda k, after, before: ((after + before) / 2, 1),
        "ara-inf: half of the whole age": lambda k, after, before: (before / 2, 1),
        "qr: new, but ageing faster": lambda k, after, before: (0, 1.4**k),
    }
    figure, grid = panels(2, 3, 5)
    for axes, (title, effect) in zip(grid, effects.items(), strict=True):
        ages, after, pace = [], 0, 1
        for k, gap in enumerate(np.diff(times), start=1):
            ages += [after, after + pace * gap]
            after, pace = effect(k, *ages[-2:])
        axes.plot([0, 12], [0, 12], ":", color=GREY, label="true age")
        axes.plot(np.repeat(times, 2)[1:-1], ages, color=BLUE, label="virtual age")
        axes.plot(times[1:-1], ages[1:-1:2], "x", color=RED, label="failure and repair")
        axes.set_title(title, fontsize=11)
    figure.legend(handles=figure.axes[0].lines, frameon=False, loc="outside upper center", ncols=3)
    figure.supxlabel("time in service", fontsize=11)
    figure.supylabel("age", fontsize=11)
    return figure


def app():
    """The top of the app's answers on the bundled workbook of pumps, at illustrative costs."""
    with tempfile.TemporaryDirectory() as folder, serving(Path(folder)) as running, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1150, "height": 1040})
        page.set_default_timeout(300_000)
        page.goto(running.address)
        page.locator("input[type=file]").set_input_files(br.datasets.path("pump_station"))
        for sheet, use in (("Orders", "record"), ("Services", "pm"), ("Register", "register")):
            page.get_by_label(sheet, exact=True).select_option(use)
        page.get_by_role("button", name="Use these sheets").click()
        page.get_by_role("button", name="Use these meanings").click()
        page.get_by_role("link", name="Record kept until").click()
        page.get_by_label("Record kept until").fill("2024-12-31")
        page.get_by_role("button", name="Read it again").click()
        page.get_by_role("link", name="This is right").click()
        for label, typed in (("Cost of a failure", "8000"), ("Cost of a PM", "600"), ("Look ahead", "1 year")):
            page.get_by_label(label).fill(typed)
        page.get_by_role("button", name="Get the answers").click()
        page.get_by_role("link", name="P-101").wait_for()
        return Image.open(io.BytesIO(page.screenshot(clip={"x": 0, "y": 0, "width": 1150, "height": 950}))).convert(
            "RGB"
        )


def cost_curve():
    plan = br.optimize(pump_fit(), pm="perfect", policy="periodic", failure_cost=10, pm_cost=1, seed=1)
    return br.plots.cost_curve(plan)


def decision():
    panel = br.datasets.path("pump_panel")
    return br.plots.cost_curve(br.analyze(pump(), experts=panel, horizon=24, failure_cost=10, pm_cost=1, seed=1).plan)


PICTURES = {
    "hazards": hazards,
    "repair-effects": repair_effects,
    "app": app,
    "cost-curve": cost_curve,
    "decision": decision,
    "timeline": lambda: br.plots.timeline(pump()),
    "intensity": lambda: br.plots.intensity(pump_fit()),
    "priors": lambda: br.plots.priors(pump_fit()),
    "opinions": lambda: br.plots.opinions(br.pool_experts(br.datasets.path("pump_panel"))),
    "forecast": lambda: br.plots.forecast(br.forecast(br.datasets.load("aircon"), horizon=100, seed=1)),
    "probability": lambda: br.plots.probability(br.fit(br.datasets.path("fan_lives"), **QUICKLY)),
    "wear-paths": lambda: br.plots.wear_paths(
        br.fit_wear(br.datasets.path("bearing_wear"), failure_level=1, **QUICKLY)
    ),
}


def save(picture, path):
    """Write a figure or a screenshot with a palette, which makes the file a third of the size."""
    if isinstance(picture, Figure):
        content = io.BytesIO()
        picture.savefig(content, format="png", dpi=100)
        picture = Image.open(content)
    picture.convert("RGB").quantize(256, method=Image.Quantize.MAXCOVERAGE).save(path, optimize=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", br.BayesrelWarning)
    FOLDER.mkdir(exist_ok=True)
    for name in sys.argv[1:] or PICTURES:
        save(PICTURES[name](), FOLDER / f"{name}.png")
