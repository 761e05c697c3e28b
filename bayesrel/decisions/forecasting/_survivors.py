"""A forecast for the units of a table of lives that are still running."""

import math
from collections.abc import Sequence
from functools import cached_property, reduce
from operator import add
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel._threads import side_by_side
from bayesrel.data.failures._history import History
from bayesrel.data.failures._spans import LifeTable
from bayesrel.decisions.ensemble._state import ForecastState
from bayesrel.decisions.forecasting._figures import Figures, fleet_figures

_MOST_CELLS, _MOST_FUTURES, _FEWEST_FUTURES = 4_000_000, 40_000, 400
_MOST_HAZARDS, _MOST_ROWS, _FEWEST_ROWS = 60_000_000, 2000, 50
_MOST_RENEWALS = 20_000_000
_LIVES_AHEAD = np.geomspace(1e-9, 1e5, 200)  # in typical lives
_SURELY_FAILED = 1e12
_BATCHES = 4  # each has its own random stream, whatever the number of cores


class _Ahead:
    """The intensity that a unit of each group, and a new one, will accumulate by each of the `times`."""

    def __init__(
        self, states: Sequence[ForecastState], shares: np.ndarray, row: int, groups: np.ndarray, times: np.ndarray
    ) -> None:
        self.times, self._fresh, each = times, [], []
        ages, which = np.unique(states[0].ages[groups], return_inverse=True)
        for state in states:
            reached = state.likelihood.baseline.cumulative(state.theta[[row]], ages[:, None] + times)[0]
            multipliers = np.exp(state.log_multipliers[row, groups])[:, None]
            for share in shares if len(states) == 1 else [1.0]:
                each.append(share * multipliers * (reached - reached[:, :1])[which])
                self._fresh.append((share * multipliers, reached[0]))
        self.by_mode = _rising(np.array(each))

    @cached_property
    def of_replacements(self) -> np.ndarray:
        return _rising(np.array([multipliers * from_new for multipliers, from_new in self._fresh]))


class _Found(NamedTuple):
    """What some draws come to. The first three are sums, and the lists have an entry for each draw."""

    survival: np.ndarray  # as (group, time)
    expected: np.ndarray  # failures, as (mode, group)
    chances: np.ndarray  # that the fleet's next failure is of each mode
    reliabilities: list[np.ndarray]
    counts: list[np.ndarray]
    growth: list[np.ndarray]


def _rising(amounts: np.ndarray) -> np.ndarray:
    return np.asarray(np.maximum.accumulate(np.fmin(amounts, _SURELY_FAILED), axis=-1))


def _first_failures(by_mode: np.ndarray) -> np.ndarray:
    """Return each mode's chance of a first failure between each two times, from intensities as (mode, ..., time)."""
    total = by_mode.sum(axis=0)
    steps = np.diff(total)
    return np.asarray(np.exp(-total[..., :-1]) * special.exprel(-steps) * np.diff(by_mode))


def survivor_figures(
    models: Sequence[tuple[float, Sequence[ForecastState]]],
    shares: np.ndarray,
    history: History,
    parts: np.ndarray,
    tails: list[float],
    renew: bool,
) -> Figures:
    """Forecast the units of a table of lives.

    `models` has each model's probability, and its state for each failure mode. The failures of one that is whole
    are split among the modes by `shares`. `parts` are the times that divide the horizon, from zero to its end.
    """
    assert isinstance(history, LifeTable)
    running = history.running
    lead, groups = models[0][1][0], np.append(running, len(history.systems))
    units, rng = np.append(history.events.count[running], 1), lead.rng("survivors")
    times = np.union1d(parts, min(state.typical_life for state in models[0][1]) * _LIVES_AHEAD)
    end, edges = int(np.searchsorted(times, parts[-1])), np.searchsorted(times, parts)
    modes = max(len(shares), len(models[0][1]))
    affordable = int(np.clip(_MOST_HAZARDS / (len(groups) * len(times) * modes), _FEWEST_ROWS, _MOST_ROWS))
    cases = [
        (chance / rows, states, row)
        for chance, states in models
        for rows in [min(len(states[0].theta), math.ceil(chance * affordable))]
        for row in range(rows)
    ]
    futures = int(np.clip(_MOST_CELLS / len(groups), _FEWEST_FUTURES, _MOST_FUTURES))
    if renew:
        futures = _affordable_renewals(
            lead, [_Ahead(s, shares, row, groups, times) for _, s, row in cases[:20]], units, end, futures
        )

    weights = np.array([weight for weight, _, _ in cases])
    paths, streams = np.diff(np.round(futures * np.cumsum([0, *weights]))).astype(int), rng.spawn(_BATCHES)

    def of_batch(batch: int) -> _Found:
        sums = np.zeros((len(groups), len(times))), np.zeros((modes, len(groups))), np.zeros(modes)
        found, rng = _Found(*sums, [], [], []), streams[batch]
        for at in np.array_split(np.arange(len(cases)), _BATCHES)[batch]:
            weight, states, row = cases[at]
            ahead = _Ahead(states, shares, row, groups, times)
            total = ahead.by_mode.sum(axis=0)
            found.survival[:] += weight * np.exp(-total)
            found.expected[:] += weight * units * _first_failures(ahead.by_mode[..., : end + 1]).sum(axis=-1)
            found.chances[:] += weight * _first_failures(units[:-1] @ ahead.by_mode[:, :-1]).sum(axis=-1)
            failing = rng.binomial(units, -np.expm1(-total[:, end]), (paths[at], len(groups)))
            if renew:
                failing, by_part, later = _with_renewals(ahead, failing, edges, rng)
                found.expected[:] += later / futures
            else:
                # Given their number, the fleet's failures fall over the horizon as its mean curve rises.
                rises = np.diff(units[:-1] @ -np.expm1(-total[:-1, edges])) + 1e-300
                by_part = rng.multinomial(failing[:, :-1].sum(axis=1), rises / rises.sum())
            found.reliabilities.append(np.exp(-total[:, end]))
            found.counts.append(failing)
            found.growth.append(by_part)
        return found

    # To add the batches' lists is to join them.
    by_field = zip(*side_by_side("Following the units", of_batch, range(_BATCHES)), strict=True)
    survival, expected, chances, reliabilities, counts, growth = (reduce(add, field) for field in by_field)
    table = _table(times, survival, np.array(reliabilities), weights, np.concatenate(counts), tails)
    table = table.assign(expected_failures=expected.sum(axis=0), units=units, age=lead.ages[groups])
    reliability = float(weights @ np.prod(np.array(reliabilities)[:, :-1] ** units[:-1], axis=1))
    by_mode = expected[:, :-1].sum(axis=1)
    fleet, curve = fleet_figures(
        by_part := np.concatenate(growth),
        parts,
        tails,
        expected=float(by_mode.sum()),
        reliability=reliability,
        is_stable=True,
    )
    return Figures(table, fleet, curve, by_part, by_mode, chances)


def _affordable_renewals(lead: ForecastState, pilot: Sequence[_Ahead], units: np.ndarray, end: int, most: int) -> int:
    """Return how many futures to simulate when failed units are replaced, as each failure is then drawn by itself."""
    chance = np.mean([-np.expm1(-ahead.by_mode[..., end].sum(axis=0)) for ahead in pilot], axis=0)
    lives = pilot[0].times[end] / lead.typical_life
    futures = _MOST_RENEWALS / 10 / (units @ chance * (1 + lives) + 1)
    if futures < _FEWEST_FUTURES / 40 or lives > 1000:
        raise InputError(
            f"With {option('renew', True)}, that is too many failures to simulate. Shorten {option('horizon')}."
        )
    return int(np.clip(futures, _FEWEST_FUTURES / 4, most))


def _with_renewals(
    ahead: _Ahead, failing: np.ndarray, edges: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Add the failures of the units that replace failed ones.

    `failing` is (future, group). Return all failures likewise, the known groups' as (future, part), and the
    replacements' as (mode, group).
    """
    end, inner = edges[-1], ahead.times[edges[1:-1]]
    horizon, by_mode = ahead.times[end], ahead.by_mode[..., : end + 1]
    future, group = np.divmod(np.repeat(np.arange(failing.size), failing.ravel()), failing.shape[1])
    counts, parts, later = np.zeros_like(failing), np.zeros((len(failing), len(inner) + 1)), np.zeros(by_mode.shape[:2])
    amounts = -np.log1p(rng.random(len(group)) * np.expm1(-by_mode[..., end].sum(axis=0))[group])
    time = np.minimum(_times_reaching(by_mode.sum(axis=0), ahead.times, group, amounts)[0], horizon)
    while len(group):
        known = group < failing.shape[1] - 1
        np.add.at(counts, (future, group), 1)
        np.add.at(parts, (future[known], np.searchsorted(inner, time[known])), 1)
        fresh = ahead.of_replacements[..., : end + 1]
        lives, cell = _times_reaching(fresh.sum(axis=0), ahead.times, group, rng.standard_exponential(len(group)))
        within = time + lives <= horizon
        future, group, time, cell = future[within], group[within], (time + lives)[within], cell[within]
        steps = fresh[:, group, cell] - fresh[:, group, cell - 1]
        np.add.at(later.T, group, (steps / steps.sum(axis=0)).T)
    return counts, parts, later


def _times_reaching(
    totals: np.ndarray, times: np.ndarray, group: np.ndarray, amounts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return when each group's total reaches an amount, or infinity; and the first of the times past that.

    Between two times the total is taken to follow a power law.
    """
    low, high = np.zeros(len(group), dtype=int), np.full(len(group), totals.shape[1] - 1)
    while (high - low > 1).any():
        middle = (low + high) // 2
        is_short = totals[group, middle] < amounts
        low, high = np.where(is_short, middle, low), np.where(is_short, high, np.maximum(middle, 1))
    below, above = totals[group, low], totals[group, high]
    with np.errstate(all="ignore"):
        in_logs = times[low] * (times[high] / times[low]) ** (np.log(amounts / below) / np.log(above / below))
        straight = times[low] + (times[high] - times[low]) * amounts / above
    return np.where(above < amounts, np.inf, np.where(below > 0, in_logs, straight)), high


def _table(
    times: np.ndarray,
    survival: np.ndarray,
    reliabilities: np.ndarray,
    weights: np.ndarray,
    counts: np.ndarray,
    tails: list[float],
) -> pd.DataFrame:
    """Tabulate each group's figures. Times and reliabilities are of one of its units, and counts of them all."""
    groups, levels = np.arange(len(survival)), [0.5, *tails]
    totals = -np.log(np.clip(survival / survival[:, :1], 1e-300, 1))
    waits = [_times_reaching(totals, times, groups, np.full(len(groups), -math.log1p(-at)))[0] for at in levels]
    bounds = np.quantile(reliabilities, tails, axis=0, weights=weights, method="inverted_cdf")
    areas = np.trapezoid(survival[:, 1:] * times[1:], np.log(times[1:]))
    return pd.DataFrame(
        {
            "reliability": weights @ reliabilities,
            **dict(zip(("reliability_low", "reliability_high"), bounds, strict=True)),
            "mean_time_to_failure": areas,
            **dict(zip(("median_time_to_failure", "time_to_failure_low", "time_to_failure_high"), waits, strict=True)),
            # A mean that rests on lives a hundred times the median is not to be trusted.
            "mean_time_is_stable": (survival * times * (times > 100 * waits[0][:, None])).max(axis=1) < 0.02 * areas,
            "expected_failures": np.nan,
            **dict(
                zip(
                    ("median_failures", "failures_low", "failures_high"),
                    np.quantile(counts, levels, axis=0, method="inverted_cdf"),
                    strict=True,
                )
            ),
            "mean_failures_is_stable": True,
        }
    )
