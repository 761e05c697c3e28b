"""A figure at the simulation's cap is only a lower bound."""

import numpy as np
import pytest

import bayesrel as br
from bayesrel.decisions.forecasting._figures import ModeFigures, figures_of
from bayesrel.decisions.kernels._futures import Futures
from bayesrel.reporting.findings._forecasts import wait_range
from bayesrel.reporting.outputs._render import as_json
from bayesrel.reporting.pages._decisions import forecast_page
from tests.helpers import quiet


def test_a_capped_stock_is_over_the_cap_and_supports_no_claim(tmp_path):
    # Over the horizon OLD would fail 40,100 times, and each of the others 120 times.
    record = br.History.from_times({"OLD": [], "A": [], "B": []}, end={"OLD": 2000, "A": 1, "B": 1})
    with quiet():
        found = br.forecast(record, "minimal", fixed={"shape": 2, "scale": 1}, horizon=10, seed=1)
    assert found.fleet["spares"]["95%"] == found.fleet["expected_failures"] == np.inf
    assert 20_000 < found.fleet["failures_over"] < 20_240
    assert found.systems.at["A", "expected_failures"] == pytest.approx(120, rel=1e-3)
    page, words = forecast_page(found), " ".join(found.findings)
    assert "It would take over 20," in words
    assert "lasts" not in words
    assert page.sections[1].table.at["OLD", "90% range"] == "over 20,000"
    assert '"95%": null' in as_json(page.facts)
    br.report(found, tmp_path / "page.html")


def test_only_the_quantiles_among_the_capped_futures_are_lost():
    futures = Futures.blank(100, 1, 1)
    futures.failures[:, 0] = futures.spent[:, 0] = futures.growth[:, 0] = np.arange(1, 101)
    futures.spent[92:], futures.growth[92:] = np.nan, np.inf
    futures.first_failure[:10], futures.first_failure[10:] = -500, 1
    figures = figures_of(futures, ModeFigures(np.empty(0), np.empty(0)), np.array([0.0, 1.0]), [0.05, 0.95])
    assert figures.fleet["spares"] == {"50%": 50, "80%": 80, "90%": 90, "95%": np.inf, "99%": np.inf}
    assert figures.fleet["failures_over"] == 93
    assert wait_range(figures.table.iloc[0]) == "1 to over 500"
