"""A model and a history as the arrays that the kernels take."""

from typing import TYPE_CHECKING

import numpy as np

from bayesrel.data._history import History
from bayesrel.data._spans import SpanTable
from bayesrel.processes.repair.kernels._layout import (
    COUNTS,
    EFFECT,
    EVENTS,
    LIVES,
    ON_AGE,
    ON_TREND,
    PackedHistory,
    PackedModel,
)

if TYPE_CHECKING:
    from bayesrel.processes.repair._likelihood import RepairLikelihood

_LAYOUTS = {"events": EVENTS, "lives": LIVES, "counts": COUNTS}


def packed_history(history: History, windows: np.ndarray, own_slots: np.ndarray) -> PackedHistory:
    intervals, spans = history.intervals, np.empty((0, 2))
    if isinstance(history, SpanTable):
        spans = np.column_stack([history.events.count, history.events.time - history.events.lower])
    return PackedHistory(
        lengths=intervals.length,
        actions=np.array(intervals.action),
        windows=windows,
        first_window=np.searchsorted(intervals.window_system, np.arange(len(history.systems) + 1)),
        longest=int(np.diff(intervals.first).max()),
        own_slots=own_slots,
        layout=_LAYOUTS[history.layout],
        spans=np.ascontiguousarray(spans),
    )


def packed_model(likelihood: "RepairLikelihood", *, on_average: bool = False) -> PackedModel:
    """`on_average` gives one branch, with each unseen renewal replaced by its mean effect."""
    baseline, effects, gap, rows = likelihood.baseline, likelihood.effects, likelihood.typical_gap, []
    for effect, slots in zip(effects, likelihood.effect_slots, strict=True):
        is_mean = on_average and effect.branching
        flags = effect.renews, effect.scales or is_mean, effect.by_age, effect.paced
        rows.append(
            (effect.mean_response if is_mean else effect.response, slots.start, len(slots), effect.memory, *flags)
        )
    return PackedModel(
        hazard=baseline.hazard(),
        hazard_with_slopes=baseline.hazard(with_slopes=True),
        hazard_without_log=baseline.hazard_without_log(),
        baseline_units=np.array([1.0, *(gap**own.time_power for own in baseline.others)]),
        slots=likelihood.effect_slots[-1].stop,
        effects=np.array(rows, dtype=EFFECT),
        acts_on=ON_AGE if on_average and effects[0].acts_on == ON_TREND else effects[0].acts_on,
        memory=max(0, *(effect.memory for effect in effects)),
        branching=not on_average and any(effect.branching for effect in effects),
        has_multipliers=likelihood.model.fleet or bool(likelihood.fleet.covariates.size),
        unit=gap,
        conditions=likelihood.along_record.conditions,
        first_coefficient=likelihood.fleet.first_coefficient,
    )
