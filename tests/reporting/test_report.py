import base64
import io
import os
import re
import shlex
import shutil
import subprocess
from html import unescape
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import bayesrel as br
from tests.command_line import facts, run
from tests.helpers import fit, quiet
from tests.inference.test_wear_fit import PLAIN, fit_wear
from tests.wear_cases import case

SYSTEM, EXPERT = "<script>document.title=1</script>", r"$\oops$ <b>A"
PUMP = br.datasets.load("pump")


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    record = br.History.from_times({SYSTEM: [18, 30, 82, 113], "$x^$": [60, 100]}, end=129)
    record.to_frame().rename(columns={"time": "time (weeks)"}).to_csv(folder / "record.csv", index=False)
    opinions = {"expert": [EXPERT, "<script>B"], "quantity": "shape", "low": [1.5, 2], "high": [3, 4]}
    pd.DataFrame(opinions).to_csv(folder / "panel.csv", index=False)
    found = facts(
        "report {at}/record.csv --experts {at}/panel.csv --model minimal --pm perfect --horizon 20 "
        "--failure-duration 1 --pm-duration 0.1 --sampler direct --draws 300 --report {at}/report.html",
        at=folder,
    )
    return folder / "report.html", found


def pictures(html):
    found = re.findall(r'src="data:image/svg\+xml;base64,([^"]+)"', html)
    return [" ".join(ElementTree.fromstring(base64.b64decode(svg)).itertext()) for svg in found]


def test_the_report_is_self_contained_and_in_order(page):
    html, found = page[0].read_text("utf-8"), page[1]
    assert re.findall("<h2>(.*)</h2>", html) == ["Findings", "Plots", "Tables", "Warnings"]
    assert re.findall(r'(?:src|href)="(?!data:|#)', html) == []
    assert all(title in html for title in ("What to do?", "How many spares?", "Does it wear out?", "<h3>Priors</h3>"))
    assert {"plan", "forecast", "parameters"} <= found.keys()
    words = " ".join(pictures(html))
    assert all(text in words for text in (EXPERT, "$x^$", "Age (weeks)", "Share of time down"))


@pytest.mark.slow
def test_its_command_reproduces_it(page, tmp_path):
    facts("fit {pump} --sampler direct --draws 300 --report {at}/fit.html", at=tmp_path)
    before = (tmp_path / "fit.html").read_text("utf-8")
    words = shlex.split(unescape(re.search("<pre>(.*)</pre>", before)[1]))
    assert run(shlex.join(words[1:])).exit_code == 0
    assert (tmp_path / "fit.html").read_text("utf-8") == before


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
@pytest.mark.slow
def test_in_a_browser_names_stay_text_and_it_prints(page, tmp_path):
    def browse(option):
        flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
        flags += "--disable-component-update --disable-sync" + " --no-sandbox" * (
            hasattr(os, "geteuid") and os.geteuid() == 0
        )
        command = [
            shutil.which("chromium"),
            *flags.split(),
            f"--user-data-dir={tmp_path}/profile",
            option,
            page[0].as_uri(),
        ]
        return subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout

    dom = browse("--dump-dom")
    assert "<script" not in dom
    assert "<title>Record: reliability report</title>" in dom
    assert all(name in unescape(dom) for name in (SYSTEM, EXPERT))
    browse(f"--print-to-pdf={tmp_path}/report.pdf")
    assert 3 <= len(re.findall(rb"/Type /Page\b", (tmp_path / "report.pdf").read_bytes())) <= 12


def test_every_plot_draws_with_labelled_axes():
    fitted, worn = fit(PUMP, "bp", experts=br.datasets.path("pump_panel"), draws=100), fit_wear(PLAIN, failure_level=9)
    held = {"scale": 1, "shape": 3, "rho": 0.5, "rho_pm": 0.5}
    with quiet():
        shown = {
            **dict.fromkeys(
                ("timeline", "duane", "mean_cumulative", "intensity", "priors", "residuals", "traces"), fitted
            ),
            **dict.fromkeys(("wear_paths", "remaining_life"), worn),
            "backtest": br.backtest(br.datasets.load("aircon_7914"), models=["minimal"], horizon=700),
            "expert_weights": fitted,
            "expert_scores": br.score_experts(br.datasets.path("pump_questions")),
            "opinions": br.pool_experts(br.datasets.path("pump_panel")),
            "probability": fit(br.datasets.load("fan_lives"), sampler="direct", draws=100),
            "counts": fit(br.datasets.load("ten_pumps"), sampler="direct", draws=100),
            "comparison": br.compare({"a": fitted, "$b": fit(PUMP, "ara1", sampler="direct")}),
            "forecast": br.forecast(fitted, horizon=10),
            "cost_curve": br.optimize(fixed=held, failure_cost=9, pm_cost=1, policy="interval"),
            "availability": br.availability(pd.DataFrame({"uptime": [5, 9], "repair_time": [1, 2]}), sampler="direct"),
            "cost_sweep": br.wear_policy(
                case("B", wear={"shape": 2}), policy="fixed-age", sweep="downtime=5:25:2", cycles=1000
            ),
            "cost_surface": br.wear_policy(case("C1"), policy="static", cycles=1000),
        }
    assert sorted(shown) == br.plots.__all__
    for name, result in shown.items():
        figure = getattr(br.plots, name)(result)
        figure.savefig(io.BytesIO(), format="png", dpi=30)
        assert isinstance(figure, Figure)
        assert figure.get_supxlabel() or any(axes.get_xlabel() for axes in figure.axes), name
        with pytest.raises(br.InputError, match="This plot needs"):
            getattr(br.plots, name)("pump.csv")


def test_the_plotted_intensity_age_and_duane_points_are_right():
    fitted = fit(PUMP, "ara1", {"shape": "uniform(1.9999,2.0001)"}, fixed={"rho": 0.5, "scale": 40}, sampler="direct")
    (times, rates), (_, ages) = (axes.lines[0].get_data() for axes in br.plots.intensity(fitted).axes)
    assert ages[-1] == pytest.approx(126 / 2 + 3)
    assert (times[-1], *rates) == pytest.approx((129, *(2 * ages / 40**2)), rel=1e-3)
    across, up = br.plots.duane(PUMP).axes[0].lines[0].get_data()
    assert up == pytest.approx(across / np.arange(1, 7))


def test_a_record_with_no_failures_has_a_report(tmp_path):
    br.report(fit(br.History.from_times([], end=50), sampler="direct", draws=300), tmp_path / "report.html")
    assert len(pictures((tmp_path / "report.html").read_text("utf-8"))) == 4


def test_every_result_has_a_report(tmp_path):
    pump = br.datasets.load("pump")
    with quiet():
        results = {
            "Trend tests": br.trend(pump),
            "Maximum likelihood": br.mle(pump, "minimal"),
            "Tests of fit": br.gof(pump, "minimal", replicates=40, seed=1),
            "What the priors imply": br.prior_predictive("minimal", like=pump, draws=20, seed=1),
            "Posterior medians": br.fit_by(pump, "system", "minimal", workers=1, draws=300, seed=1),
            "Record: 1 system": br.inspect(br.datasets.path("pump")),
        }
    for words, result in results.items():
        br.report(result, tmp_path / "page.html")
        assert words in (tmp_path / "page.html").read_text("utf-8")
