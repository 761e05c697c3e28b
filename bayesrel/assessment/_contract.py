"""What every baseline and effect must satisfy."""

from dataclasses import replace
from typing import Any

import numpy as np

from bayesrel._errors import InputError
from bayesrel._jit._machine_code import results_at
from bayesrel.data.failures._history import History
from bayesrel.priors._prior_set import PriorSet, prior_set_from
from bayesrel.processes.repair.kernels._layout import REPAIR
from bayesrel.processes.repair.kernels._simulate import simulate_record
from bayesrel.processes.repair.likelihood._likelihood import RepairLikelihood
from bayesrel.processes.repair.likelihood._posterior import RepairPosterior
from bayesrel.processes.repair.likelihood._replicates import stopping_like
from bayesrel.processes.repair.model._model import RepairModel, baseline_of
from bayesrel.processes.repair.model._pieces import Baseline, Effect

_FAILURES, _ENDS, _PM = {"A": [3, 8, 15, 21], "B": [], "C": [4]}, {"A": 26, "B": 9}, {"A": [7, 15]}
_RECORDS, _STANDARD_ERRORS = 3000, 4.5
_HOUR = 3600


def check_model(model: RepairModel | Baseline | Effect | type[Baseline] | type[Effect]) -> None:
    """Test a baseline or an effect, or a whole model, as the built-in ones are tested. It takes a second or two.

    At typical values of the parameters:

    - the cumulative hazard starts at zero and rises, with the hazard as its slope;
    - no action leaves a negative age, or has a chance outside 0 to 1;
    - the gradient of the posterior equals its finite differences;
    - the posterior is the same in hours and in seconds;
    - in simulated records, the score and the residuals average what they must.

    Parameters
    ----------
    model
        An effect is tried as a repair and as a PM, and a baseline under ``ara-inf``.

    Raises
    ------
    AssertionError
        Saying which of these fails, and the likely cause.

    Examples
    --------
    >>> check_model(RepairModel("ara1", "lognormal", pm="perfect"))
    """
    for each in _models_of(model):
        posterior = RepairLikelihood(_record(each), each).posterior(PriorSet())
        # A little off the middle of the priors, with the scale where the record puts it.
        point = np.linspace(0.3, 0.1, len(posterior.names))
        # A hazard that falls below zero has no ridge, and must still reach its check.
        theta = np.nan_to_num(posterior.evaluate(point[None]).theta)
        for check in (_hazard, _actions, _gradient, _time_unit, _simulator):
            if problem := check(posterior, point, theta):
                raise AssertionError(f"{each}: {problem}")


def _models_of(given: Any) -> list[RepairModel]:
    kind = given if isinstance(given, type) else type(given)
    if issubclass(kind, Effect):
        return [RepairModel(given), RepairModel("ara1", pm=given)]
    if not issubclass(kind, RepairModel | Baseline):
        raise InputError(f"check_model takes a RepairModel, a Baseline or an Effect, not {given!r}.")
    return [given if isinstance(given, RepairModel) else RepairModel(baseline=given)]


def _record(model: RepairModel, unit: float = 1.0) -> History:
    failures, pm = ({name: unit * np.array(ages) for name, ages in events.items()} for events in (_FAILURES, _PM))
    record = History.from_times(
        failures, end={name: unit * age for name, age in _ENDS.items()}, pm=pm if model.pm else None
    )
    return replace(record, pm_kinds=tuple(kind.replace("*", "pm") for kind, _ in model.pm[:1]))


def _hazard(posterior: RepairPosterior, point: np.ndarray, theta: np.ndarray) -> str:
    ages, address = np.geomspace(0.01, 30, 40), baseline_of(posterior.likelihood.model).hazard()

    def at(values: np.ndarray) -> np.ndarray:
        return results_at(address, np.repeat(theta, len(values), axis=0), age=values)

    cumulative, hazard = at(ages)[:2]
    if not abs(at(np.array([1e-100]))[0, 0]) < 1e-6:
        return "the cumulative hazard is not zero at age zero."
    if not (np.diff(cumulative) >= 0).all() or not np.isfinite(cumulative).all():
        return "the cumulative hazard falls, or is no number, at some age. Check the parameters' ranges."
    slopes = (at(ages * (1 + 1e-6))[0] - at(ages * (1 - 1e-6))[0]) / (2e-6 * ages)
    agree = np.isclose(slopes, hazard, rtol=1e-4, atol=1e-8 * cumulative / ages).all()
    return "" if agree else "log_hazard is not the log of the cumulative hazard's slope."


def _actions(posterior: RepairPosterior, point: np.ndarray, theta: np.ndarray) -> str:
    likelihood = posterior.likelihood
    rows = posterior.evaluate(posterior.prior_coordinates(200, np.random.default_rng(0)), prior=0, likelihood=0).theta
    for effect, slots in zip(likelihood.effects, likelihood.effect_slots, strict=True):
        for age in (0.1, 3.0, 100.0):
            kept, chance = effect.kept_and_chance(rows, slots.start, age)
            if not (kept >= 0).all():
                return f"{effect.name} can leave a negative age. Use np.maximum, or narrow its parameters' ranges."
            if not ((chance >= 0) & (chance <= 1)).all():
                return f"{effect.name} can have a chance of renewal outside 0 to 1. Narrow its parameters' ranges."
    return ""


def _gradient(posterior: RepairPosterior, point: np.ndarray, theta: np.ndarray) -> str:
    for quantity in posterior.likelihood.baseline.scale_quantities:
        with_prior = posterior.under(prior_set_from({quantity: "lognormal(0,2)"}))
        nudges = 1e-6 * np.eye(len(point))
        slopes = (with_prior.evaluate(point + nudges).total - with_prior.evaluate(point - nudges).total) / 2e-6
        value, gradient = with_prior.density()(point)
        is_same = np.isclose(value, with_prior.evaluate(point[None]).total[0])
        if not (is_same and np.allclose(gradient, slopes, rtol=1e-5, atol=1e-6)):
            found = f"the gradient is {gradient}, but differences give {slopes}"
            return f"with a prior on {quantity}, {found}. Look for a jump."
    return ""


def _time_unit(posterior: RepairPosterior, point: np.ndarray, theta: np.ndarray) -> str:
    model, points = posterior.likelihood.model, np.random.default_rng(1).normal(size=(20, len(point)))
    in_seconds = RepairLikelihood(_record(model, _HOUR), model).posterior(PriorSet())
    expected = posterior.evaluate(points).total - posterior.likelihood.history.failures * np.log(_HOUR)
    agree = np.allclose(in_seconds.evaluate(points).total, expected, rtol=1e-7, atol=0)
    return "" if agree else "the posterior changes with the time unit. Check each parameter's time_power."


def _simulator(posterior: RepairPosterior, point: np.ndarray, theta: np.ndarray) -> str:
    likelihood, rng = posterior.likelihood, np.random.default_rng(1)
    plan, simulated = stopping_like(likelihood.history), RepairLikelihood(likelihood.history, likelihood.model)
    found = np.zeros((_RECORDS, likelihood.length + 1))
    for row in found:
        log_multipliers = likelihood.new_log_multipliers(theta[0], rng)
        simulated.record = simulate_record(likelihood.rules, likelihood.record, plan, theta[0], log_multipliers, rng)[0]
        simulated(theta[0], row[:-1])
        residuals = simulated.interval_results(theta, log_multipliers[None])[1]
        row[-1] = (simulated.record.actions == REPAIR).sum() - residuals.sum()
    agree = (np.abs(found.mean(axis=0)) <= _STANDARD_ERRORS * found.std(axis=0) / np.sqrt(_RECORDS)).all()
    return "" if agree else "simulated records do not follow the likelihood."
