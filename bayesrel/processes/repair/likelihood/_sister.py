"""A borrowed record's likelihood, over the same parameters as the user's own."""

from dataclasses import replace
from typing import Any

import numpy as np

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel._text import listing
from bayesrel.data.failures._events import FAILURE, OTHER_REPAIR
from bayesrel.data.failures._history import History, event_lists, planned_kinds, with_covariate_roles
from bayesrel.data.failures._modes import of_mode, same_failures
from bayesrel.priors._borrowed import Borrowed
from bayesrel.priors.experts._units import unit_from
from bayesrel.processes.repair.likelihood._evaluator import RepairEvaluator
from bayesrel.processes.repair.model._model import RepairModel


def with_borrowed_pm(history: History, borrowed: Borrowed | None) -> History:
    """Add the kinds of PM that only the borrowed record has, since the fit learns their effects too."""
    if borrowed is None or not history.is_log or not borrowed.history.is_log:
        return history
    more = tuple(kind for kind in planned_kinds(borrowed.history) if kind not in history.pm_kinds)
    return replace(history, pm_kinds=(*history.pm_kinds, *more)) if more else history


def sister_likelihood(ours: RepairEvaluator, other: History) -> RepairEvaluator:
    """Lay our model over a sister plant's record. Its baseline and effects keep the slots that they have in `ours`."""
    try:
        return _laid_over(ours, other)
    except InputError as error:
        raise InputError(f"{option('borrow')}: {error}") from None


def _laid_over(ours: RepairEvaluator, other: History) -> RepairEvaluator:
    history, model = ours.history, ours.model
    if history.time_unit and other.time_unit and unit_from(history.time_unit) != unit_from(other.time_unit):
        raise InputError(
            f"that record is in {other.time_unit}, and yours in {history.time_unit}. Read it with "
            f"{option('time_unit', history.time_unit)}."
        )
    if not history.is_log and other.layout != history.layout and not ours.baseline.is_constant:
        raise InputError(
            f"your table of {history.layout} cannot tell what repairs do, and so borrows only from one like it. Fit "
            "the other record, and borrow from this one."
        )
    other = with_covariate_roles(other, model.columns)
    if model.mode is not None:
        other = of_mode(other, model.mode, history.keeps_other_repairs, may_be_absent=True)
    if same_failures(replace(history, pm_kinds=other.pm_kinds), other) and other.failures:
        raise InputError("that is your own record, which would count twice. Give another plant's.")
    if other.fails_once:
        model = RepairModel(
            baseline=model.baseline, covariates=model.covariates, factors=model.factors, mode=model.mode
        )
    elif other.is_log:
        other = _with_kinds(other, history.pm_kinds)
    sister = type(ours)(other, model, False, ours.references, is_borrowed=True)
    if sister.openings.parameters:
        raise InputError(
            "that record opens at an age that is not known, which yours cannot tell. Give its dates of installation; "
            f"or say how both records open, with {option('start', 'new')} or {option('start', 'stationary')}."
        )
    names = [[covariate.parameter.name for covariate in each.covariates] for each in (ours, sister)]
    if names[0] != names[1]:
        raise InputError(
            f"the two records need the same levels of each covariate, but have {listing(names[0])} and "
            f"{listing(names[1])}. Drop the covariate, or the systems that only one of them has a level for."
        )
    return sister


def _with_kinds(history: History, kinds: tuple[str, ...]) -> History:
    """Return the same record, with its kinds of PM numbered as in `kinds`."""
    if OTHER_REPAIR in kinds and OTHER_REPAIR not in history.pm_kinds:
        raise InputError("that record does not keep the repairs of other modes. Give the whole one.")
    if unknown := set(history.pm_kinds) - set(kinds):
        raise InputError(
            f"that record has {listing(sorted(unknown))}, which your table cannot have. Borrow from another."
        )
    codes = np.array([FAILURE, *(1 + kinds.index(kind) for kind in history.pm_kinds)])
    lists: dict[str, Any] = {
        name: replace(events, code=np.where(events.code > FAILURE, codes[np.maximum(events.code, 0)], events.code))
        for name, events in event_lists(history).items()
        if name in ("events", "unwatched_pm")
    }
    return replace(history, pm_kinds=kinds, **lists)
