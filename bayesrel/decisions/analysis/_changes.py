"""Modifications: from a date on, the intensity of some systems is multiplied by a ratio that is to be learnt."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from scipy import special

from bayesrel._errors import BayesrelWarning, InputError
from bayesrel._spelling import option
from bayesrel._text import choices, listing
from bayesrel.data._calendar import as_date
from bayesrel.data._words import plain_word
from bayesrel.data.failures._cutting import ages_on
from bayesrel.data.failures._events import CHANGE, FAILURE, Events, joined_events
from bayesrel.data.failures._history import History, Outages
from bayesrel.data.failures._mode_names import mode_labels
from bayesrel.decisions.analysis._since import require_within
from bayesrel.decisions.ensemble._ensemble import Ensemble
from bayesrel.decisions.ensemble._state import WHOLE
from bayesrel.inference._fit import Fit, repairs_of
from bayesrel.priors._parameter import SavedLaws
from bayesrel.priors.laws._laws import Distribution
from bayesrel.processes.repair.model._specification import ModelSpec

_PRIOR_SD = 1.0  # of the log of the ratio: it is as likely to harm as to help, and seldom by over seven times
_SPELL, _BY_CHANCE = 0.2, 0.1  # the last share of the time before a change; and how often it may look bad by luck


class Change(NamedTuple):
    """A modification at a `moment`, of these systems and modes; of all, where none are named."""

    moment: float
    systems: tuple[str, ...]
    modes: tuple[str, ...]

    @classmethod
    def of(cls, moment: float, names: Sequence[str], history: History) -> Self:
        """Check a date and its names against the record."""
        require_within("changes", moment, history)
        known = {plain_word(name): name for name in (*history.modes, *history.systems)}
        for name in [name for name in names if plain_word(name) not in known]:
            remedy = choices(name, known.values()) if len(known) <= 30 else f"It has {listing(known.values())}."
            raise InputError(f"{option('changes')}: the record has no system or mode {name!r}. {remedy}")
        named = [known[plain_word(name)] for name in names]
        systems = tuple(name for name in named if name in history.systems)
        change = cls(moment, systems, tuple(name for name in named if name not in systems))
        if not all(change.spans(history).sum(axis=1)):
            raise InputError(
                f"{option('changes')}: {listing(systems)} was not watched both before and after {as_date(moment)}."
            )
        return change

    @property
    def column(self) -> str:
        names = listing([*self.systems, *self.modes])
        return f"after {as_date(self.moment)}{f' on {names}' if names else ''}"

    def ages(self, history: History) -> np.ndarray:
        """Return each system's age at the change, or NaN if it was not changed."""
        is_changed = np.isin(history.systems, self.systems) | (not self.systems)
        return np.where(is_changed, ages_on(history, self.moment), np.nan)

    def spans(self, history: History, earlier_by: float = 0.0) -> np.ndarray:
        """Return how much of each of the changed systems' intervals lies before the change, and how much after."""
        intervals = history.intervals
        after = np.clip(intervals.time - self.ages(history)[intervals.system] + earlier_by, 0, intervals.length)
        return np.nan_to_num([intervals.length - after, after])

    def failures_after(self, history: History, earlier_by: float = 0.0) -> int:
        events = history.events
        return int(((events.code == FAILURE) & (events.time > self.ages(history)[events.system] - earlier_by)).sum())


def with_changes(history: History, spec: ModelSpec, changes: Sequence[Change]) -> tuple[History, ModelSpec]:
    """Add a covariate for each change: to the record, where it steps from 0 to 1, and to the model."""
    if len({change.column for change in changes}) < len(changes):
        raise InputError(f"{option('changes')} names one modification twice. Keep one.")
    for change in changes:
        table, ages = history.table, np.nan_to_num(change.ages(history), nan=np.inf)
        assert table is not None
        # Two more rows of the table hold the two values. They are empty in every other column.
        more = pd.DataFrame({change.column: ["0", "1"]}, table.cells.index[[0, 0]])
        before, after = np.flatnonzero(ages > 0), np.flatnonzero(ages < np.inf)
        system, rows = np.r_[before, after], len(table) + np.repeat([0, 1], [len(before), len(after)])
        times = np.r_[np.zeros(len(before)), np.maximum(ages[after], 0)]
        marks = Events(system, times, np.full(len(rows), CHANGE), np.full(len(rows), -1), rows)
        outages = history.outages and Outages(np.r_[history.outages.lengths, np.nan, np.nan], history.outages.unit)
        table = replace(table, cells=pd.concat([table.cells.astype(object), more]))
        history = replace(history, table=table, value_rows=joined_events([history.value_rows, marks]), outages=outages)
    columns, law = [change.column for change in changes], SavedLaws(Distribution("normal", (0.0, _PRIOR_SD)))
    saved = {**spec.prior_set.saved, **{f"coefficient[{column}]": law for column in columns}}
    model = replace(spec.model, covariates=(*spec.model.covariates, *columns))
    return history, replace(spec, model=model, prior_set=replace(spec.prior_set, saved=saved))


def of_its_modes(history: History, spec: ModelSpec, change: Change) -> tuple[History, ModelSpec]:
    """Return the record and the model for the failures of a change's modes, taken together as one."""
    table, column = history.table, history.mode_column
    assert table is not None and column is not None  # noqa: PT018
    labels = mode_labels(table, column)
    table = table.assign({column: np.where(np.isin(labels, change.modes), change.modes[0], labels)})
    return replace(history, table=table), ModelSpec(replace(spec.model, mode=change.modes[0], other_repairs="minimal"))


def effect_of(change: Change, ensemble: Ensemble) -> dict[str, object]:
    """Sum up what an ensemble that has a change's covariate believes of it."""
    history, members = ensemble.history, ensemble.members
    assert history is not None
    # Where modes have models of their own, each has its own ratio; so those members speak only if no others do.
    members = {name: member for name, member in members.items() if WHOLE in member.parts} or members
    logs, weights = [], []
    for member in members.values():
        fits = [part.basis for part in member.parts.values() if isinstance(part.basis, Fit)]
        if not fits:
            raise InputError(f"{option('changes')} needs its coefficient to be free. Drop it from {option('fixed')}.")
        draws = [repairs_of(fit).value(f"coefficient[{change.column}]", fit.sample.theta) for fit in fits]
        count = min(map(len, draws))
        logs.append(
            np.average([each[:count] for each in draws], axis=0, weights=[f.history.failures + 0.5 for f in fits])
        )
        weights.append(np.full(count, (member.weight + 1e-300) / count))
    log_ratio, weight = np.concatenate(logs), np.concatenate(weights)
    low, ratio, high = np.exp(np.quantile(log_ratio, [0.05, 0.5, 0.95], weights=weight, method="inverted_cdf"))
    # The failures that the model expects since the change are those that came, less the pull of the prior.
    came = change.failures_after(history)
    expected = max(came - np.average(log_ratio, weights=weight) / _PRIOR_SD**2, 0.0)
    return {
        "date": as_date(change.moment),
        "scope": ", ".join([*change.systems, *change.modes]),
        "ratio": ratio,
        "ratio_low": low,
        "ratio_high": high,
        "probability_helped": float(np.average(log_ratio < 0, weights=weight)),
        "failures_since": came,
        "failures_avoided": expected * (1 / ratio - 1),
        "after_bad_spell": _follows_bad_spell(change, history),
    }


def _follows_bad_spell(change: Change, history: History) -> bool:
    """Tell whether the last of the time before a change had more than its share of the failures."""
    before = change.spans(history)[0]
    spell = _SPELL * np.bincount(history.intervals.system, before).max()
    share = 1 - change.spans(history, spell)[0].sum() / before.sum()
    lately, ever = (change.failures_after(history, by) - change.failures_after(history) for by in (spell, np.inf))
    return bool(lately and special.bdtrc(lately - 1, ever, share) < _BY_CHANCE)


def change_warnings(changes: pd.DataFrame) -> list[BayesrelWarning]:
    message = (
        "The change of {} came just after a bad spell. Failures would probably have eased anyway, so it looks better "
        "than it is."
    )
    dates = changes["date"][changes["after_bad_spell"] & (changes["ratio"] < 1)] if len(changes) else []
    return [BayesrelWarning(message.format(date), "change-after-bad-spell") for date in dates]
