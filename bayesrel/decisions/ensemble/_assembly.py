"""Making an ensemble: from fits, from a record and its models, or from priors alone."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeAlias

from scipy import special

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel.assessment._candidates import fit_candidates, fit_candidates_by_mode
from bayesrel.assessment._compare import evidence, require_comparable
from bayesrel.data.failures._history import History, planned_kinds
from bayesrel.decisions.ensemble._auto import auto_ensemble
from bayesrel.decisions.ensemble._ensemble import Ensemble, Member
from bayesrel.decisions.ensemble._parts import Part, PlannedPm, about_pm, part_from
from bayesrel.decisions.ensemble._pool import AUTO
from bayesrel.decisions.ensemble._state import WHOLE
from bayesrel.inference._cautions import pooled_warnings
from bayesrel.inference._fit import Fit, repairs_of, with_priors
from bayesrel.inference._modes import ModeFits
from bayesrel.inference.samplers._sampling import Sampling
from bayesrel.processes.repair._each_mode import about_mode, each_mode
from bayesrel.processes.repair.likelihood._sister import with_borrowed_pm
from bayesrel.processes.repair.model._mode_priors import for_mode
from bayesrel.processes.repair.model._model import RepairModel
from bayesrel.processes.repair.model._specification import Candidates, ModelSpec

Basis: TypeAlias = Fit | ModeFits | Mapping[str, Fit | ModeFits] | History | None


def ensemble_of(
    basis: Basis,
    spec: ModelSpec,
    sampling: Sampling,
    planned: PlannedPm | None = None,
    models: Candidates | str | None = None,
) -> Ensemble:
    """Gather what is believed about the equipment, and fit whatever has not been fitted.

    Parameters
    ----------
    basis
        A fit; fits of one record by name, to weigh by their evidence; a record; or None, for a new system.
    spec
        The model and the priors. Beside a fit, they may speak only of a PM that its record lacks.
    planned
        The PM that will be planned, so that what that needs is checked before any fitting.
    models
        For a record: `AUTO`, or the models to fit and weigh by their evidence.
    """
    if models is not None:
        if not isinstance(basis, History):
            raise InputError(f"{option('models')} needs a record, to which to fit them. Give one.")
        if models == AUTO:
            return auto_ensemble(basis, spec, sampling, planned)
        assert not isinstance(models, str)
        return _of_candidates(basis, models, spec, sampling, planned)
    bases = basis if isinstance(basis, Mapping) else {"": basis}
    members = {name: _parts_of(each, spec, sampling, planned) for name, each in bases.items()}
    weights = _by_evidence(basis) if isinstance(basis, Mapping) else {"": 1.0}
    first, parts = bases[next(iter(weights))], members[next(iter(weights))]
    record = first.history if isinstance(first, Fit | ModeFits) else first
    return Ensemble(
        parts[WHOLE].history if WHOLE in parts else record,
        {name: Member(members[name], weight) for name, weight in weights.items()},
        sampling.seed,
        planned=planned,
    )


def _parts_of(
    basis: Fit | ModeFits | History | None, spec: ModelSpec, sampling: Sampling, planned: PlannedPm | None
) -> dict[str, Part]:
    by_mode: Mapping[str, tuple[Fit | History | None, ModelSpec]]
    if isinstance(basis, ModeFits):
        by_mode = {mode: (fit, _left_to_say(basis, mode, spec)) for mode, fit in basis.fits.items()}
    elif spec.modes is None:
        by_mode = {WHOLE: (basis, spec)}
    elif isinstance(basis, History):
        by_mode = each_mode(basis, spec)
    else:
        raise InputError(f"{option('modes', True)} needs a record with a column of modes, or a fit of them all.")
    parts = {}
    for mode, (of_mode, mode_spec) in by_mode.items():
        with about_mode(mode):
            parts[mode] = part_from(of_mode, mode_spec, sampling, planned)
    return parts


def _left_to_say(fits: ModeFits, mode: str, spec: ModelSpec) -> ModelSpec:
    """Return what a description adds to one mode's fit."""
    fit, added = fits.fits[mode], spec.of_mode(mode)
    model, prior_set = added.model, for_mode(added.prior_set, mode, list(fits.fits), ())
    if repairs_of(fit).baseline.is_constant:
        # A PM does nothing to a mode whose hazard is constant.
        return ModelSpec(RepairModel(), prior_set.without(prior_set.quantities if spec.modes else about_pm(prior_set)))
    if spec.modes and planned_kinds(fit.history):
        # Its table in the model file has gone into the fit.
        return ModelSpec(replace(model, pm=()), prior_set.about(()))
    return ModelSpec(model, prior_set.about(about_pm(prior_set)) if spec.modes else prior_set)


def _by_evidence(fits: Mapping[str, Fit | ModeFits]) -> dict[str, float]:
    """Return each fit's probability, the likeliest first. The evidence of failure modes is the product of theirs."""
    by_mode = {name: fit.fits if isinstance(fit, ModeFits) else {WHOLE: fit} for name, fit in fits.items()}
    if len({tuple(sorted(modes)) for modes in by_mode.values()}) > 1:
        raise InputError("These fits do not follow the same failure modes, so their evidence cannot be compared.")
    if len(fits) == 1:
        return dict.fromkeys(fits, 1.0)
    for mode in next(iter(by_mode.values())):
        require_comparable({name: with_priors(modes[mode]).posterior for name, modes in by_mode.items()})
    logs = [sum(evidence(fit).log_evidence for fit in modes.values()) for modes in by_mode.values()]
    return dict(sorted(zip(fits, special.softmax(logs).tolist(), strict=True), key=lambda pair: -pair[1]))


def _of_candidates(
    history: History, candidates: Candidates, spec: ModelSpec, sampling: Sampling, planned: PlannedPm | None
) -> Ensemble:
    prior_set = spec.prior_set
    unseen = [] if planned_kinds(with_borrowed_pm(history, prior_set.borrowed)) else about_pm(prior_set)
    given = history, candidates, prior_set.without(unseen), False, sampling
    compared = {WHOLE: fit_candidates(*given)} if spec.modes is None else fit_candidates_by_mode(*given)
    fits: dict[str, Fit | ModeFits] = {}
    for name in (name for name in candidates if all(name in each.fits for each in compared.values())):
        by_mode = {mode: comparison.fits[name] for mode, comparison in compared.items()}
        fits[name] = by_mode.get(WHOLE) or ModeFits(by_mode, history, sampling.seed)
    if not fits:
        raise InputError(f"None of these models suits every failure mode. Give other {option('models')}.")
    added = ModelSpec(RepairModel(), prior_set.about(unseen).without_borrowing())
    of_choice = ("model-left-out", "unlike-priors", "evidence-unreliable", "earlier-failures-unused")
    notes = pooled_warnings(
        {mode: [w for w in each.warnings if w.code in of_choice] for mode, each in compared.items()}
    )
    return replace(ensemble_of(fits, added, sampling, planned), notes=tuple(notes))
