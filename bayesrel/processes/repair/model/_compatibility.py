"""A record and a model, each made to suit the other."""

from dataclasses import replace

import numpy as np

from bayesrel._errors import BayesrelWarning, DataWarning, InputError, PriorWarning, those_that_apply
from bayesrel._spelling import option
from bayesrel.data.failures._events import CHANGE
from bayesrel.data.failures._history import History, with_covariate_roles
from bayesrel.data.failures._modes import of_mode
from bayesrel.data.failures._spans import CountTable
from bayesrel.processes.repair.model._model import RepairModel, Unchosen, baseline_of


def suited(history: History, model: RepairModel) -> tuple[History, RepairModel]:
    history = with_covariate_roles(history, model.columns)
    if history.mode is not None and model.mode is None:
        model = replace(model, mode=history.mode)
    with_others = model.other_repairs != "minimal"
    if model.mode is not None:
        history = of_mode(history, model.mode, with_others)
        model = replace(model, mode=history.mode)
    elif with_others:
        raise InputError(
            f"{option('other_repairs')} needs modes. Give {option('mode', 'NAME')} or {option('modes', True)}."
        )
    return history, model if history.is_log else _for_spans(history, model)


def _for_spans(history: History, model: RepairModel) -> RepairModel:
    are_lives = history.fails_once
    repair = "perfect" if are_lives and not baseline_of(model).is_constant else "minimal"
    allowed = ("minimal", "perfect") if are_lives else ("minimal",)
    if not isinstance(model.repair, Unchosen) and model.repair not in allowed:
        raise InputError(
            f"{option('repair', str(model.repair))} has no meaning in a table of {history.layout}: "
            f"{history.why_no_repairs}. Drop it, and choose the law with {option('baseline')}."
        )
    if model.start not in (None, "known-age" if history.intervals.window_age.any() else "new") or model.initial_age:
        raise InputError(
            f"{option('initial_age' if model.initial_age else 'start')} has no meaning in a table of {history.layout}, "
            "whose ages are true ages. Drop it, and give any age at which watching began in the column "
            f"{'entry' if are_lives else 'start'}."
        )
    if model.drift:
        raise InputError(
            f"{option('drift')} follows the level from one failure to the next, which a table of {history.layout} "
            "does not show. Drop it."
        )
    if are_lives and model.fleet:
        raise InputError(
            f"{option('fleet')} needs repeated failures to tell systems apart, and a unit has only one life. For what "
            f"sets groups of units apart, use {option('covariates')}."
        )
    if are_lives and (others := [effect for _, effect in model.pm if effect != "perfect"]):
        raise InputError(f"{option('pm', str(others[0]))}: in a table of lives, a PM replaces the unit. Drop it.")
    return replace(model, repair=repair)


def notes_on(history: History, model: RepairModel, conditions_change: bool) -> list[BayesrelWarning]:
    """Return what the user should know of how the model meets this record."""
    intervals, is_constant = history.intervals, baseline_of(model).is_constant
    roles = set(history.ledger.columns.values())
    # Exposures that name no system may all be of one.
    named = intervals.system * ("system" in roles or "exposure" not in roles)
    found: list[BayesrelWarning] = those_that_apply(
        DataWarning,
        (
            "change-unused",
            (history.value_rows.code == CHANGE).any() and not conditions_change,
            f"The record's change rows do nothing, as no covariate changes. Name one with {option('covariates')}.",
        ),
        (
            "exposures-from-new",
            isinstance(history, CountTable)
            and not is_constant
            and (np.bincount(named, intervals.window_age == 0) > 1).any(),
            "Each exposure is taken to run from age zero. If a system's exposures follow each other, "
            f"give start and stop; if age does not matter, {option('baseline', 'exponential')}.",
        ),
    )
    if history.mode is not None and history.failures < 2:
        message = (
            f"The mode {history.mode} has {'only one failure' if history.failures else 'no failures'}, so what is said "
            f"of it rests on its prior. Give what you know with {option('priors')} or {option('experts')}."
        )
        found.append(PriorWarning(message, "mode-rests-on-prior"))
    return found
