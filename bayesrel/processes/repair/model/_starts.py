"""Starts: what is assumed of the virtual age when a window of observation opens."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bayesrel._errors import BayesrelWarning, DataWarning, InputError, those_that_apply
from bayesrel._jit._addresses import address_of
from bayesrel._spelling import option
from bayesrel.data.failures._history import History
from bayesrel.priors._parameter import ModelParameter
from bayesrel.priors.laws._domain import Domain
from bayesrel.priors.laws._laws import Distribution
from bayesrel.processes.repair.kernels import _ages, _renewal_ages, _steady_ages
from bayesrel.processes.repair.kernels._layout import ON_AGE, OPENING, WINDOW
from bayesrel.processes.repair.model._earlier_pm import earlier_pm
from bayesrel.processes.repair.model._traced import TracedBaseline, TracedEffect

Law = Callable[[int, np.ndarray, int, np.ndarray], int]

STARTS = ("new", "known-age", "unknown-age", "stationary", "stationary-repaired")
# Where there is no law, the first age is a parameter.
_LAWS: dict[tuple[str, str], Law] = {
    ("known-age", "minimal"): _ages.true_age,
    ("known-age", "ara1"): _ages.reduced_age,
    ("known-age", "perfect"): _renewal_ages.known_renewal,
    ("known-age", "brown-proschan"): _renewal_ages.known_brown_proschan,
    ("stationary", "perfect"): _renewal_ages.steady_renewal,
    ("stationary", "brown-proschan"): _renewal_ages.steady_brown_proschan,
    ("stationary", "ara-inf"): _steady_ages.steady_ara,
    ("stationary-repaired", "ara-inf"): _steady_ages.steady_ara_repaired,
}
_COUNTED = ("minimal", "perfect")
_MOST_EARLIER_RENEWALS = 60
FEW_INITIAL_AGES = 8  # beyond this many, the time to sample climbs steeply


def check_start(start: str, repair: TracedEffect) -> None:
    """Refuse a start that has no meaning under this repair effect, and name the nearest that has."""
    if start != "new" and repair.acts_on != ON_AGE:
        raise InputError(
            f"{option('start', start)} has no meaning with {repair.name}, whose intensity depends on when each earlier "
            f"failure came, not on one age. Use {option('start', 'new')}, or {option('repair', 'ara-inf')}."
        )
    if not start.startswith("stationary") or (start, repair.name) in _LAWS:
        return
    if ("stationary", repair.name) not in _LAWS:
        raise InputError(
            f"{option('start', start)} has no meaning with {repair.name}, which has no steady state. Use "
            f"{option('start', 'unknown-age')}."
        )
    if repair.name == "perfect":
        raise InputError(
            f"{option('start', start)} with perfect repair means a new system. Use {option('start', 'new')}."
        )
    raise InputError(
        f"{option('start', start)} is for ara-inf only. With {repair.name}, use {option('start', 'stationary')}."
    )


@dataclass
class Openings:
    """How each window of one history opens under one model."""

    start: str
    windows: np.ndarray
    guide_windows: np.ndarray  # the same with one node each, for the ridge
    parameters: list[ModelParameter] = field(default_factory=list)  # the initial ages, in the order of their slots
    has_many_nodes: bool = False
    warnings: list[BayesrelWarning] = field(default_factory=list)

    @property
    def is_steady(self) -> bool:
        return self.start.startswith("stationary")

    @property
    def counts_earlier_failures(self) -> bool:
        return bool((self.windows["earlier_failures"] >= 0).any())


def open_windows(
    history: History,
    start: str | None,
    initial_age: str | None,
    baseline: TracedBaseline,
    effects: Sequence[TracedEffect],
    first_slot: int,
    is_design: bool,
) -> Openings:
    intervals, repair = history.intervals, effects[0]
    ages = intervals.window_age
    # By default, only the systems whose age is unknown get an initial age. The others open as they would alone.
    is_unknown = pd.Index(history.systems).isin(history.unknown_age)[intervals.window_system]
    is_unknown &= start is None and not baseline.is_constant
    if is_unknown.any() and repair.acts_on != ON_AGE:
        raise InputError(
            f"The systems' ages are unknown, and under {repair.name} the intensity depends on every failure since new. "
            f"If they were new when the record opens, give {option('start', 'new')}. If not, give their dates of "
            f"installation, or use {option('repair', 'ara-inf')}."
        )
    start = start or ("unknown-age" if is_unknown.all() else "known-age" if ages[~is_unknown].any() else "new")
    check_start(start, repair)
    if start == "known-age" and not ages.any():
        raise InputError(
            f"{option('start', 'known-age')} needs each system's age when its record opens. Add a start row at "
            "that age, "
            f"or use {option('start', 'unknown-age')}."
        )
    windows = np.zeros(len(ages), dtype=WINDOW)
    windows["system"], windows["first"], windows["end"] = (
        intervals.window_system,
        intervals.first[:-1],
        intervals.first[1:],
    )
    windows["earlier_failures"] = windows["initial_age"] = -1
    if not history.is_log:
        windows["age"], windows["opening"] = ages, address_of(_ages.true_age, OPENING) * (ages > 0)
        return Openings(start, windows, windows)
    earlier = earlier_pm(history, effects)
    if start == "known-age":
        ages = windows["age"] = ages - earlier.renewed_at
    late = ages > 0 if start == "known-age" else np.full(len(ages), start != "new")
    late &= ~is_unknown
    if start == "known-age" and repair.name in _COUNTED:
        counts = late & (earlier.renewed_at == 0)
        windows["earlier_failures"][counts] = intervals.window_earlier_failures[counts]

    found = Openings(start, windows, windows, warnings=earlier.doubts(start, (start, repair.name) in _LAWS))
    if is_unknown.any():
        each_apart = initial_age == "per-system"
        _add_initial_ages(found, history, np.flatnonzero(is_unknown), each_apart, False, first_slot, is_design)
    if law := _LAWS.get((start, repair.name)):
        windows["opening"][late] = address_of(law, OPENING)
        found.has_many_nodes = law.__module__ != _ages.__name__
    elif late.any() and not baseline.is_constant:
        # A shared age could not pass the youngest system's, so it is the default only if all are alike.
        unlike = start == "known-age" and np.ptp(ages[late]) > 0
        each_apart = initial_age == "per-system" or (unlike and initial_age is None) or bool(is_unknown.any())
        _add_initial_ages(found, history, np.flatnonzero(late), each_apart, start == "known-age", first_slot, is_design)
    if is_unknown.any() and start == "new":
        found.start = "unknown-age"
    found.guide_windows = _guide(found, repair)
    if repair.name == "perfect" and windows["earlier_failures"].max() > _MOST_EARLIER_RENEWALS:
        raise InputError(
            f"With perfect repair, earlier_failures may be at most {_MOST_EARLIER_RENEWALS}. "
            f"After so many the system has settled: use {option('start', 'stationary')}."
        )
    found.warnings += _assumptions(found, history, effects, late | is_unknown)
    return found


def _add_initial_ages(
    found: Openings,
    history: History,
    late: np.ndarray,
    each_apart: bool,
    are_capped: bool,
    first_slot: int,
    is_design: bool,
) -> None:
    """Give these windows an initial age, or one each. If `are_capped`, it cannot pass the true age."""
    intervals = history.intervals
    groups = {"initial_age": late}
    if each_apart:
        order = np.arange(len(found.windows)) - np.searchsorted(intervals.window_system, intervals.window_system)
        labels = [history.systems[intervals.window_system[w]] + (f" #{order[w] + 1}" if order[w] else "") for w in late]
        groups = {f"initial_age[{label}]": late[[at]] for at, label in enumerate(labels)}
    for slot, (name, members) in enumerate(groups.items(), start=first_slot + len(found.parameters)):
        oldest = float(found.windows["age"][members].min()) if are_capped else math.inf
        default = None if is_design else Distribution("gamma", (1.0, len(history.systems) / history.exposure))
        if oldest < math.inf:
            default = Distribution("uniform", (0.0, oldest))
        found.parameters.append(
            ModelParameter(name, Domain(), default, (0.0, oldest), includes_bounds=True, time_power=1)
        )
        found.windows["initial_age"][members] = slot


def _guide(found: Openings, repair: TracedEffect) -> np.ndarray:
    windows = found.windows.copy()
    if found.has_many_nodes:
        windows["opening"][windows["opening"] != 0] = address_of(_ages.usual_age, OPENING) if repair.parameters else 0
    elif repair.name == "minimal":
        # With a count, the time before the window is exposure too: a count of zero adds just that.
        windows["earlier_failures"] = np.minimum(windows["earlier_failures"], 0)
        return windows
    windows["earlier_failures"] = -1
    return windows


def _assumptions(
    found: Openings, history: History, effects: Sequence[TracedEffect], late: np.ndarray
) -> list[DataWarning]:
    intervals, start = history.intervals, found.start
    pm_matters = any(not effect.does_nothing for effect in effects[1:])
    exact_gaps = start == "known-age" and effects[0].name == "minimal" and not pm_matters
    return those_that_apply(
        DataWarning,
        (
            "gaps-start-afresh",
            (len(late) > len(history.systems) and not exact_gaps),
            f"The record has gaps. Each window starts afresh under {option('start', start)}, forgetting the "
            "one before.",
        ),
        (
            "pace-restarts",
            (late.any() and effects[0].paced),
            f"Under {effects[0].name} the pace is 1 when each window opens, so the baseline is not that of a "
            "new system.",
        ),
        (
            "earlier-failures-unused",
            (
                (intervals.window_earlier_failures[intervals.window_age > 0] >= 0).any()
                and not found.counts_earlier_failures
            ),
            f"earlier_failures is not used: it counts only under {option('start', 'known-age')}, with minimal or "
            "perfect repair, and no renewal by a PM before the record opens.",
        ),
        (
            "no-earlier-pm",
            (pm_matters and found.windows["opening"].any() and not len(history.unwatched_pm)),
            f"{option('start', start)} assumes no PM before the record opens. If there was some, list it, or use "
            f"{option('start', 'unknown-age')}.",
        ),
    )
