"""Fitting the pool behind `auto`, and weighing its models by their evidence: whole, and with failure modes apart."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from bayesrel._errors import BayesrelWarning, DataWarning, InputError
from bayesrel._threads import side_by_side
from bayesrel.assessment._compare import evidence
from bayesrel.data.failures._events import FAILURE
from bayesrel.data.failures._history import History
from bayesrel.data.failures._odd_system import odd_system, without_system
from bayesrel.data.failures._spans import CountTable
from bayesrel.decisions.ensemble._ensemble import Ensemble, Member, mode_shares_of
from bayesrel.decisions.ensemble._parts import Part, PlannedPm, part_from, posterior_on_record, speaks_of_failures
from bayesrel.decisions.ensemble._pool import (
    CONSTANT,
    DRIFTING,
    MINIMAL,
    RENEWING,
    STEADY,
    TRENDING,
    Candidate,
    pool_for,
)
from bayesrel.decisions.ensemble._state import WHOLE
from bayesrel.inference._fit import Fit, burst_warnings, with_priors
from bayesrel.inference.samplers._sample import Care
from bayesrel.inference.samplers._sampling import Sampling
from bayesrel.processes.repair._each_mode import about_mode, each_mode
from bayesrel.processes.repair.model._specification import ModelSpec

MODES_APART = "modes apart"

_EVIDENCE_SE = 0.03  # in its log, which moves a weight by as little
_ENOUGH_TO_TELL = 5  # failures of one mode; with fewer, it is taken not to age
_LARGE, _WITHIN_REACH = 60, 5.0  # events; and in the log of a weight
_MINOR_SHARE = 0.1  # of the failures; the errors of such modes' rough fits average out
_MOST_BLENDS = 6
_NOTABLE_SWAY = 0.2  # in the probability that age does not matter
_FITTING = "Fitting the models"


class _Fitted(NamedTuple):
    candidate: Candidate
    part: Part
    log_evidence: float
    odd: str | None = None  # a system that has no say in whether the fleet ages
    log_discount: float = 0.0  # takes out what it would have said for this model's base


def auto_ensemble(
    history: History,
    spec: ModelSpec,
    sampling: Sampling,
    planned: PlannedPm | None,
    like: Collection[str] = (),
    tries_modes: bool = True,
) -> Ensemble:
    """Fit the pool, and weigh it. `like` is as for `pool_for`.

    Failure modes are tried apart unless priors describe the whole system. A spec by mode keeps them apart.
    """
    care = Care.ROUGH if sampling.care is Care.ROUGH else Care.THRIFTY
    sampling = replace(sampling, sampler=sampling.sampler or "direct", care=care)
    if spec.modes is not None:
        by_mode, notes = {}, list[BayesrelWarning]()
        for mode, (record, given) in each_mode(history, spec).items():
            with about_mode(mode):
                candidates, left_out = pool_for(record, given, like)
                by_mode[mode] = _fitted(candidates, sampling, planned)
            notes += [*_notes(left_out), *_odd_systems(by_mode[mode])]
        return Ensemble(history, _apart(by_mode), sampling.seed, tuple(notes), planned, is_pool=True)
    candidates, left_out = pool_for(history, spec, like)
    whole, record = _in_order(_fitted(candidates, sampling, planned)), candidates[0].history
    members = {each.candidate.name: Member({WHOLE: each.part}) for each in whole}
    priors, logs = [each.candidate.weight for each in whole], [*map(_log_weight, whole)]
    is_of_whole = speaks_of_failures(spec.prior_set)
    shares = mode_shares_of(record)
    if shares and tries_modes and not is_of_whole and (tried := _tried_apart(history, spec, whole, sampling, planned)):
        # Before the record is seen, the modes are as likely to need models of their own as not.
        apart, log_evidence = tried
        weights = [sum(priors) * member.weight for member in apart.values()]
        members, priors, logs = members | apart, priors + weights, logs + [math.log(w) + log_evidence for w in weights]
    weighed = zip(members.items(), special.softmax(logs).tolist(), priors, strict=True)
    members = {name: Member(member.parts, weight, prior) for (name, member), weight, prior in weighed}
    notes = [*_notes(left_out), *_odd_systems(whole), *([] if care is Care.ROUGH else _bursts(whole))]
    return Ensemble(record, members, sampling.seed, tuple(notes), planned, is_pool=True, mode_shares=shares)


def _notes(left_out: Mapping[str, InputError]) -> list[BayesrelWarning]:
    return [BayesrelWarning(f"Left {name} out of the pool: {why}", "model-left-out") for name, why in left_out.items()]


def _bursts(whole: Sequence[_Fitted]) -> list[BayesrelWarning]:
    """Warn if bursts of failures decide how the plainest model of ageing comes out."""
    fit = next((each.part.basis for each in whole if each.candidate.name == MINIMAL), None)
    return burst_warnings(with_priors(fit), thrifty=True) if isinstance(fit, Fit) else []


def _log_weight(fitted: _Fitted) -> float:
    return math.log(fitted.candidate.weight) + fitted.log_evidence + fitted.log_discount


def _fitted(candidates: Sequence[Candidate], sampling: Sampling, planned: PlannedPm | None) -> list[_Fitted]:
    """Fit each model and weigh it, but let no single system decide whether the whole fleet ages.

    A level drifts too slowly to follow a system that collapses, so its failures would pass for the wear of them all.
    """
    found, record = _each_fitted(candidates, sampling, planned), candidates[0].history
    bases = _log_weights_of_bases(found)
    if bases.get(CONSTANT, 0.0) > math.log(0.5) or (odd := odd_system(record)) is None:
        return found
    others = without_system(record, odd)
    try:
        rough = replace(sampling, care=Care.ROUGH)
        by_others = _log_weights_of_bases(
            _each_fitted([each._replace(history=others) for each in candidates], rough, None)
        )
    except InputError:  # what the priors describe, such as a kind of PM, went with that system
        return found
    if math.exp(by_others[CONSTANT]) - math.exp(bases[CONSTANT]) < _NOTABLE_SWAY:
        return found
    shifts = {base: by_others[base] - bases[base] for base in bases}
    return [each._replace(log_discount=shifts[each.candidate.base] - shifts[CONSTANT], odd=odd) for each in found]


def _log_weights_of_bases(fitted: Sequence[_Fitted]) -> dict[str, float]:
    logs, bases = special.log_softmax([*map(_log_weight, fitted)]), np.array([each.candidate.base for each in fitted])
    return {base: float(special.logsumexp(logs[bases == base])) for base in bases.tolist()}


def _odd_systems(fitted: Iterable[_Fitted]) -> list[BayesrelWarning]:
    said = "Look into {}: its failures bunch as no others do. So whether age matters is judged without it."
    return [DataWarning(said.format(odd), "odd-system") for odd in dict.fromkeys(each.odd for each in fitted) if odd]


def _each_fitted(candidates: Sequence[Candidate], sampling: Sampling, planned: PlannedPm | None) -> list[_Fitted]:
    """Fit each model. A large record rules most of them out, so there a rough fit first shows which deserve care."""

    def fitted(candidate: Candidate, care: Care) -> _Fitted:
        part = part_from(candidate.history, candidate.spec, replace(sampling, care=care), planned)
        wanted_se = _EVIDENCE_SE if care is Care.THRIFTY else math.inf
        return _Fitted(candidate, part, _log_evidence(part, wanted_se) if len(candidates) > 1 else 0.0)

    is_large = len(candidates) > 1 and len(candidates[0].history.events) > _LARGE
    first_care = Care.ROUGH if is_large else sampling.care
    found = side_by_side(_FITTING, lambda candidate: fitted(candidate, first_care), candidates)
    if first_care is sampling.care:
        return found
    bar, first = max(map(_log_weight, found)) - _WITHIN_REACH, _in_order(found)[0]

    def finished(rough: _Fitted) -> _Fitted:
        return fitted(rough.candidate, sampling.care) if rough is first or _log_weight(rough) > bar else rough

    return side_by_side(_FITTING, finished, found)


def _in_order(fitted: Sequence[_Fitted]) -> list[_Fitted]:
    """Put first the one that speaks for the priors: it takes the most of them, and has the base with most to say."""
    base = fitted[0].candidate.base
    return sorted(fitted, key=lambda each: (-each.candidate.heard, each.candidate.base != base, -_log_weight(each)))


def _log_evidence(part: Part, wanted_se: float) -> float:
    if isinstance(part.basis, Fit):
        return evidence(part.basis, wanted_se).log_evidence
    assert part.basis is not None
    posterior = posterior_on_record(part.basis, part.spec)
    return posterior.likelihood(posterior.likelihood.theta_of(posterior.held, posterior.scale_quantity)[0])


def _tried_apart(
    history: History, spec: ModelSpec, whole: Sequence[_Fitted], sampling: Sampling, planned: PlannedPm | None
) -> tuple[dict[str, Member], float] | None:
    """Fit a few models to each failure mode. Return their members and their evidence, or None if that has no meaning.

    Constant rates apart are the same model as one constant rate. So the evidence is that of the latter, times each
    mode's Bayes factor against its own constant rate, and the vague priors of the many scales cancel.
    """
    constant = next((each for each in whole if each.candidate.name == CONSTANT), None)
    level, modes = max(whole, key=_log_weight).candidate.level, each_mode(history, spec.of_every_mode())
    if constant is None or max(record.failures for record, _ in modes.values()) < _ENOUGH_TO_TELL:
        return None
    pools = {
        mode: [each for each in pool_for(record, given).candidates if _is_worth_trying(each, level, history)]
        for mode, (record, given) in modes.items()
    }
    if not all(any(each.name == CONSTANT for each in candidates) for candidates in pools.values()):
        return None

    def of_mode(candidates: Sequence[Candidate]) -> list[_Fitted]:
        is_minor = _is_minor(candidates[0].history, history)
        return _fitted(candidates, replace(sampling, care=Care.ROUGH) if is_minor else sampling, planned)

    by_mode = dict(zip(pools, side_by_side("Fitting each failure mode", of_mode, [*pools.values()]), strict=True))
    log_evidence = constant.log_evidence
    for fitted in by_mode.values():
        candidates = [each.candidate for each in fitted]
        log_evidence += special.logsumexp([*map(_log_weight, fitted)]) - math.log(sum(c.weight for c in candidates))
        log_evidence -= next(each.log_evidence for each in fitted if each.candidate.name == CONSTANT)
    return _apart(by_mode), float(log_evidence)


def _is_minor(mode_record: History, history: History) -> bool:
    return mode_record.failures < _MINOR_SHARE * history.failures


def _is_worth_trying(candidate: Candidate, level: str, history: History) -> bool:
    """Tell whether to fit one mode's model: a constant rate or wear, with no level or with the one that suits all.

    A minor mode can show a level only if its failures crowd into some system.
    """
    record = candidate.history
    if record.failures < _ENOUGH_TO_TELL:
        return candidate.name == CONSTANT
    most = np.bincount(record.intervals.system, record.intervals.action == FAILURE).max()
    is_crowded = not record.is_log or most >= _ENOUGH_TO_TELL + 2 * record.failures / len(record.systems)
    levels = (STEADY, level) if is_crowded or level == DRIFTING or not _is_minor(record, history) else (STEADY,)
    passed_over = (TRENDING,) if isinstance(record, CountTable) else (TRENDING, MINIMAL, RENEWING)
    return candidate.base not in passed_over and candidate.level in levels


def _apart(by_mode: Mapping[str, Sequence[_Fitted]]) -> dict[str, Member]:
    """Blend the modes' models into a few members, so that each model keeps about its weight within its mode.

    Each mode lays its models end to end along a line from 0 to 1, and each stretch between two joints is a member.
    """
    ordered = {mode: sorted(fitted, key=_log_weight, reverse=True) for mode, fitted in by_mode.items()}
    joints = {mode: np.cumsum(special.softmax([*map(_log_weight, fitted)])) for mode, fitted in ordered.items()}
    for steps in (100, 20, _MOST_BLENDS):
        edges = np.unique(np.round(np.concatenate([[0.0], *joints.values()]) * steps)) / steps
        if len(edges) <= _MOST_BLENDS + 1:
            break
    members = {}
    for place, (low, high) in enumerate(zip(edges[:-1].tolist(), edges[1:].tolist(), strict=True), start=1):
        parts = {mode: fitted[np.searchsorted(joints[mode], (low + high) / 2)].part for mode, fitted in ordered.items()}
        members[f"{MODES_APART} {place}" if len(edges) > 2 else MODES_APART] = Member(parts, high - low)
    return members
