"""Regions of highest posterior density."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import bayesrel as br
from bayesrel.inference._hpd import hpd, hpd_regions
from bayesrel.reporting.pages._availability import availability_page
from bayesrel.reporting.pages._batch import batch_page
from tests.command_line import facts, run
from tests.helpers import fit, panel, quiet


def exact_region(grid, density):
    """By a threshold on a fine, even grid."""
    ordered = np.sort(density)[::-1]
    inside = density >= ordered[np.searchsorted(ordered.cumsum(), 0.95 * ordered.sum())]
    edges = np.flatnonzero(np.diff(np.concatenate([[0], inside, [0]])))
    return np.column_stack([grid[edges[::2]], grid[edges[1::2] - 1]])


@pytest.mark.parametrize(
    ("weights", "means", "sds"),
    [
        ((0.5, 0.5), (0, 6), (1, 1)),
        ((0.88, 0.12), (0, 9), (1, 1)),
        ((0.6, 0.4), (0, 20), (0.1, 2)),
        ((0.3, 0.3, 0.4), (0, 9, 20), (1, 0.5, 1.5)),
        ((0.5, 0.5), (0, 3.3), (1, 1)),  # two modes, but the valley is high enough to belong
        ((0.98, 0.02), (0, 12), (1, 1)),  # the second is too low to belong
    ],
)
def test_regions_match_a_threshold_on_the_density(weights, means, sds):
    rng, grid = np.random.default_rng(1), np.linspace(-10, 30, 400_001)
    picked = rng.choice(len(weights), 8000, p=weights)
    exact = exact_region(grid, stats.norm.pdf(grid[:, None], means, sds) @ weights)
    found = np.array(hpd_regions(rng.normal(np.take(means, picked), np.take(sds, picked))))
    assert found.shape == exact.shape
    # The ends of a shortest interval converge as the cube root of its draws, here 700 or more.
    assert (np.abs(found - exact) < 0.12 * np.diff(exact)).all()


@pytest.mark.parametrize("law", [stats.uniform(), stats.norm(), stats.expon(), stats.lognorm(3), stats.cauchy()])
def test_noise_does_not_split_one_mode(law):
    rng = np.random.default_rng(2)
    for _ in range(40):
        # The fewest effective draws of a converged fit, each repeated as by a sticky chain.
        draws = np.repeat(law.rvs(1000, random_state=rng), 4)
        assert hpd_regions(draws) == [hpd(draws)]


def test_draws_that_overflow_leave_the_region_open():
    assert hpd_regions(np.repeat([1.0, np.inf], 500)) == [(1, np.inf)]


def test_modes_on_both_bounds_are_kept_apart():
    (first, _), (_, last) = hpd_regions(np.random.default_rng(3).beta(0.2, 0.2, 8000))
    assert (first, last) == pytest.approx((0, 1), abs=1e-6)


@given(st.lists(st.floats(-1e30, 1e30), min_size=1, max_size=4), st.integers(10, 3000))
def test_parts_are_in_order_and_hold_their_share(centres, count):
    rng = np.random.default_rng(count)
    draws = rng.choice(centres, count) + rng.standard_normal(count)
    parts = np.array(hpd_regions(draws))
    assert parts.ravel().tolist() == sorted(parts.ravel())
    assert ((parts[:, :1] <= draws) & (draws <= parts[:, 1:])).any(axis=0).mean() >= 0.95


def test_opposed_experts_give_two_parts_everywhere(tmp_path):
    record, opinions = br.History.from_times([610], end=1000), "A rate 0.0002 0.00025; B rate 0.003 0.0036"
    found = fit(record, br.RepairModel(baseline="exponential"), experts=panel(opinions), sampler="direct")
    grid = np.linspace(1e-5, 5e-3, 200_001)
    laws = [component.laws["rate"] for component in found.sample.posterior.prior.groups[0].components]
    prior = sum(np.gradient(law.cdf(grid)) for law in laws)
    exact = exact_region(grid, prior * grid * np.exp(-1000 * grid))
    assert (np.abs(found.hpd_regions["rate"] - exact) < 0.12 * np.diff(exact)).all()
    assert "Values between are unlikely" in " ".join(repr(found).split())
    bars = [each for each in br.plots.priors(found).axes[0].collections if each.get_label() == "95% HPD region"]
    assert len(bars[0].get_segments()) == 2

    record.to_frame().to_csv(tmp_path / "record.csv", index=False)
    (tmp_path / "panel.csv").write_text("expert quantity low high\n".replace(" ", ",") + _as_csv(opinions))
    command = "fit {at}/record.csv --baseline exponential --experts {at}/panel.csv --sampler direct --seed 1"
    rate = facts(command, at=tmp_path)["parameters"]["rate"]
    assert rate["hpd_regions"] == [list(part) for part in found.hpd_regions["rate"]]
    assert rate["hpd_low"] < exact[0, 1] < exact[1, 0] < rate["hpd_high"]
    shown = " ".join(run(command, at=tmp_path).stdout.split())
    assert all(words in shown for words in ("rate, part 2", "cannot yet tell which expert", "region in 2 parts"))


def _as_csv(rows):
    return rows.replace("; ", "\n").replace(" ", ",")


def test_availability_shows_its_parts():
    cycles = pd.DataFrame({"uptime": [600], "repair_time": [10]})
    experts = panel("A rate 0.0002 0.00025; B rate 0.003 0.0036")
    with quiet():
        found = br.availability(cycles, fixed={"repair_rate": 0.1}, experts=experts, sampler="direct", seed=1)
    assert "region in 2 parts" in found.findings[0]
    assert len(br.plots.availability(found).axes[0].collections[0].get_segments()) == 2
    assert "region in 2 parts" in " ".join(repr(found).split())
    assert availability_page(found).sections[0].table.index[2].startswith("1, part 2")


def test_a_batch_gives_the_parts_of_each_class():
    record = br.History.from_times({"a": [600], "b": [700]}, end=1000)
    experts = panel("A rate 0.0002 0.00025; B rate 0.003 0.0036")
    with quiet():
        batch = br.fit_by(record, "system", br.RepairModel(baseline="exponential"), experts=experts, workers=1, seed=1)
    assert batch.results["a"]["parameters"]["rate"]["hpd_regions"] == [*map(list, batch.fit("a").hpd_regions["rate"])]
    assert "Which have separate modes? a, b" in batch_page(batch).facts["findings"][-1]
