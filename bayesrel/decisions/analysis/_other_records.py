"""The analysis of cycles, of wear, and of stress and shocks."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrel._errors import InputError
from bayesrel._spelling import command, option
from bayesrel.assessment._wear_candidates import best_wear_fit
from bayesrel.data._cycles import DURATIONS, Cycles
from bayesrel.data._stress import ShockRecord, StressLog
from bayesrel.data._wear import WearReadings
from bayesrel.decisions.analysis._analysis import Analysis, Question, RecordAlone, answers_from
from bayesrel.decisions.availability._availability import availability_from, draws_of
from bayesrel.decisions.availability._interval_availability import Contract
from bayesrel.inference._fit import Fit, lives_in_service, sampled_fit
from bayesrel.inference._wear import future_of, wear_of
from bayesrel.inference.samplers._sampling import Sampling
from bayesrel.priors._prior_set import PriorSet
from bayesrel.processes.stress._exposure import ShockModel
from bayesrel.processes.stress._shocks import ShockLikelihood
from bayesrel.processes.stress._spells import StressLikelihood, StressModel

_FUTURES = 2000


def analysis_of_other(record: Any, prior_set: PriorSet, question: Question, sampling: Sampling) -> Analysis:
    """Analyse cycles, wear, stress or shocks."""
    if isinstance(record, WearReadings):
        return analysis_of_wear(record, prior_set, question, sampling)
    question.require_no_level()
    if isinstance(record, Cycles):
        return analysis_of_cycles(record, prior_set, question, sampling)
    return analysis_of_stress(record, prior_set, question, sampling)


def _no_plan(question: Question, instead: str | None = None) -> dict[str, str]:
    instead = instead or f"{command('wear_policy')} plans inspections, from a fit and a case file with their costs."
    return {"plan": f"the costs are not used with this kind of record. {instead}"} if question.costs.given else {}


def analysis_of_cycles(cycles: Cycles, prior_set: PriorSet, question: Question, sampling: Sampling) -> Analysis:
    skipped = _no_plan(question, f"{command('availability')} plans an overhaul, from the time that one takes.")
    lengths = cycles.frame[list(DURATIONS)].sum(axis="columns")
    spans = lengths.groupby(cycles.frame.get("system", np.zeros(len(lengths)))).sum().to_numpy()
    horizon = question.horizon_for(spans) if spans.any() or question.horizon is not None else None
    try:
        found = availability_from(cycles, prior_set, "exponential", False, None, sampling, Contract(horizon))
    except InputError as error:
        # Any fault but that of the horizon is raised again here.
        found = availability_from(cycles, prior_set, "exponential", False, None, sampling)
        skipped["forecast"], horizon = str(error), None
    known, ahead = {}, found.interval_availability
    if ahead is not None and found.interval_draws is not None:
        rates, shares = draws_of(found.periods[ahead["period"]], "rate"), found.interval_draws
        # Failures come at their rate for as long as the system is up. Each draw of it has several of the shares.
        times_up = ahead["horizon"] * shares.reshape(len(rates), -1).mean(axis=1)
        middle, low, high = np.quantile(1 / rates, [0.5, 0.05, 0.95])
        known = {"present_mtbf": middle, "present_mtbf_low": low, "present_mtbf_high": high}
        known["expected_failures"] = (rates * times_up).mean()
    record_alone = None
    if prior_set.quantities:
        alone = availability_from(cycles, PriorSet(), "exponential", False, None, sampling)
        record_alone = RecordAlone(prior_set, alone.periods[cycles.periods[-1]])
    answers = answers_from(known)
    return Analysis(
        cycles, sampling.seed, answers, skipped, availability=found, horizon=horizon, record_alone=record_alone
    )


def analysis_of_wear(readings: WearReadings, prior_set: PriorSet, question: Question, sampling: Sampling) -> Analysis:
    times = readings.frame.groupby("system")["time"]
    horizon = question.horizon_for((times.max() - times.min()).to_numpy())
    fit, record_alone = best_wear_fit(readings, question.failure_level, prior_set, sampling), None
    if prior_set.quantities:
        record_alone = RecordAlone(prior_set, sampled_fit(wear_of(fit.sample).posterior(PriorSet()), sampling))
    skipped = _no_plan(question)
    found = Analysis(
        readings, sampling.seed, answers_from({}), skipped, fit=fit, horizon=horizon, record_alone=record_alone
    )
    if fit.model.failure_level is None:
        reason = f"it needs the reading at which a unit fails. Give {option('failure_level')}."
        return replace(found, skipped=skipped | {"forecast": reason})
    reliability, counts = _units_reaching_level(fit, horizon)
    low, high = np.quantile(counts, [0.05, 0.95], method="inverted_cdf")
    known = {"expected_failures": (1 - reliability).sum(), "failures_low": low, "failures_high": high}
    return replace(found, answers=answers_from(known), reliability=reliability)


def _units_reaching_level(fit: Fit, horizon: float) -> tuple[pd.Series, np.ndarray]:
    """Return each working unit's chance of not reaching the level, and draws of how many do."""
    failed, rng = lives_in_service(fit)["failed"], fit.sample.rng("reaching")
    chances = future_of(fit.sample).chances_within(fit.model.failure_level, horizon, rng)[:, ~failed.to_numpy()]
    counts = [(rng.random(len(row)) < row).sum() for row in chances[np.arange(_FUTURES) % len(chances)]]
    return pd.Series(1 - chances.mean(axis=0), failed.index[~failed], name="reliability"), np.array(counts)


def analysis_of_stress(
    record: StressLog | ShockRecord, prior_set: PriorSet, question: Question, sampling: Sampling
) -> Analysis:
    likelihood = (
        StressLikelihood(record, StressModel())
        if isinstance(record, StressLog)
        else ShockLikelihood(record, ShockModel.of(record, None, None, None))
    )
    skipped = _no_plan(question)
    if question.horizon is not None:
        skipped["forecast"] = f"it needs the wear too. {command('wear_life')} simulates lives from a case file."
    fit = sampled_fit(likelihood.posterior(prior_set), sampling)
    record_alone = RecordAlone(prior_set) if prior_set.quantities else None
    return Analysis(record, sampling.seed, answers_from({}), skipped, fit=fit, record_alone=record_alone)
