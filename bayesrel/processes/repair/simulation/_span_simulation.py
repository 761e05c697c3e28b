"""Simulated tables of lives and counts, watched as a real one was."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrel._errors import InputError
from bayesrel.data._table import Table
from bayesrel.data.failures._events import END, FAILURE
from bayesrel.data.failures._history import History
from bayesrel.data.failures._spans import Spans, SpanTable, units_below
from bayesrel.processes.repair.kernels._layout import LIVES, PackedHistory
from bayesrel.processes.repair.kernels._simulate import NEVER
from bayesrel.processes.repair.likelihood._evaluator import RepairEvaluator
from bayesrel.processes.repair.likelihood._layout import packed_history
from bayesrel.processes.repair.likelihood._span_replicates import poisson

_MOST_LIVES = 2_000_000


def simulated_spans(likelihood: RepairEvaluator, theta: np.ndarray, rng: np.random.Generator) -> Spans:
    """Simulate spans, each of which keeps the system and the row of the one that it stands in for."""
    history, multipliers = likelihood.history, likelihood.new_log_multipliers(theta, rng)
    assert isinstance(history, SpanTable)
    if history.fails_once:
        return _lives(likelihood, _as_watched(history.events, rng), theta, np.exp(multipliers), rng)
    means = likelihood.interval_results(theta[None], multipliers[None])[1][0]
    return replace(history.events, count=poisson(rng, means))


def _as_watched(spans: Spans, rng: np.random.Generator) -> Spans:
    """Set `time` to the age up to which each row's units would have been watched, had they not failed.

    For those that failed it is drawn from the Kaplan-Meier law of the suspensions, given that they were still watched.
    """
    failed = spans.code == FAILURE
    if failed.all() or _inspected_once(spans):
        return spans if _inspected_once(spans) else replace(spans, time=np.full(len(spans), _last_look(spans)))
    ages, which = np.unique(spans.time[~failed], return_inverse=True)
    at_risk = units_below(spans.begin, spans.count, ages) - units_below(spans.time, spans.count, ages)
    leaving = np.bincount(which, spans.count[~failed]) / np.maximum(at_risk, 1)
    left_by = np.append(0.0, np.cumsum(-np.log1p(-np.minimum(leaving, 1 - 1e-15))))
    # A large row is split, so that its units need not all leave together.
    parts = np.where(failed, np.minimum(spans.count, 20), 1)
    rows = spans.take(origin := np.repeat(np.arange(len(spans)), parts))
    place = np.arange(len(rows)) - np.searchsorted(origin, origin)
    reached = left_by[np.searchsorted(ages, rows.time)] + rng.standard_exponential(len(rows))
    drawn = np.append(ages, _last_look(spans))[np.searchsorted(left_by, reached) - 1]
    count = rows.count // parts[origin] + (place < rows.count % parts[origin])
    return replace(rows, time=np.where(rows.code == FAILURE, drawn, rows.time), count=count)


def _inspected_once(spans: Spans) -> bool:
    """Tell whether each unit was looked at only when its row ends."""
    failed = spans.code == FAILURE
    return bool(failed.any() and ((spans.lower == spans.begin) & (spans.lower < spans.time))[failed].all())


def _last_look(spans: Spans) -> float:
    return float(spans.time.max()) if (spans.lower < spans.time).any() else np.inf


def _lives(
    likelihood: RepairEvaluator, watched: Spans, theta: np.ndarray, multipliers: np.ndarray, rng: np.random.Generator
) -> Spans:
    baseline, real, multiplier = likelihood.baseline, likelihood.history.events, multipliers[watched.system]
    assert isinstance(real, Spans)
    never = NEVER * likelihood.typical_gap
    before, by_end = (
        baseline.cumulative(theta[None], np.minimum(ages, never))[0] for ages in (watched.begin, watched.time)
    )
    chances = -np.expm1(-np.fmin(multiplier * (by_end - before), 1e3))
    failing = rng.binomial(watched.count, chances)
    if failing.sum() > _MOST_LIVES:
        raise InputError(f"At these values over {_MOST_LIVES:,} units fail, too many to simulate. Use a smaller table.")
    running = replace(watched, code=np.full(len(watched), END), count=watched.count - failing)
    running = replace(running, time=np.minimum(running.time, never), lower=np.minimum(running.time, never))

    each = watched.take(origin := np.repeat(np.arange(len(watched)), failing))
    amounts = before[origin] - np.log1p(-rng.random(len(origin)) * chances[origin]) / multiplier[origin]
    lives = np.clip(baseline.ages_of(theta, amounts, likelihood.typical_gap), each.begin, each.time)
    lower, time = _as_seen(lives, each, real, rng)
    failed = replace(each, code=np.full(len(each), FAILURE), lower=lower, time=time, count=np.ones(len(each), np.int64))
    both = Spans(*map(np.concatenate, zip(vars(failed).values(), vars(running).values(), strict=True)))
    keys = np.column_stack([both.system, both.time, both.lower, both.code])
    _, first, which = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    merged = replace(both.take(first), count=np.bincount(which.ravel(), both.count).astype(np.int64))
    return merged.take(merged.count > 0)


def _as_seen(lives: np.ndarray, each: Spans, real: Spans, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Return the bounds on each life. As large a share as in the real table is found at one of its inspections."""
    bounded = real.lower < real.time
    if not bounded.any() or _inspected_once(real):
        return (each.begin, each.time) if bounded.any() else (lives, lives)
    looks = np.unique(np.r_[0.0, real.lower[bounded], real.time[bounded], np.inf])
    after = np.maximum(np.searchsorted(looks, lives), 1)
    unseen = rng.random(len(lives)) < real.count[bounded].sum() / real.count[real.code == FAILURE].sum()
    lower, upper = np.maximum(looks[after - 1], each.begin), np.minimum(looks[after], each.time)
    return np.where(unseen, lower, lives), np.where(unseen, upper, lives)


def simulated_table(likelihood: RepairEvaluator, theta: np.ndarray, rng: np.random.Generator) -> History:
    history, spans = likelihood.history, simulated_spans(likelihood, theta, rng)
    assert history.table is not None
    table, names = history.table.take(spans.row), np.array(history.systems, dtype=object)[spans.system]
    if history.fails_once:
        names = np.array([f"row {row + 1}" for row in range(len(spans))], dtype=object)
        spans = replace(spans, system=np.arange(len(spans)))
    # Which mode a real row had says nothing of the simulated one.
    cells = table.cells.assign(system=names).drop(columns=history.mode_column or [])
    return type(history)(
        systems=tuple(pd.unique(names)),
        pm_kinds=(),
        events=replace(spans, row=np.arange(len(spans))),
        table=Table(
            cells.reset_index(drop=True), "the simulated table", separator=table.separator, decimal=table.decimal
        ),
        time_unit=history.time_unit,
    )


def simulated_record(likelihood: RepairEvaluator, theta: np.ndarray, rng: np.random.Generator) -> PackedHistory:
    """Simulate a table as the kernels take it, with the real table's systems."""
    spans, record = simulated_spans(likelihood, theta, rng), likelihood.record
    windows = record.windows
    if record.layout == LIVES:
        windows = windows[spans.system]
        windows["first"], windows["end"] = np.arange(len(spans)), np.arange(len(spans)) + 1
    return packed_history(replace(likelihood.history, events=spans), windows, record.own_slots)
