"""What advice starts from: a fit, a record or nothing, with the options that add to it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from bayesrel._errors import InputError
from bayesrel._options import JobCosts, Knowledge, Modelling, Pricing, Reading
from bayesrel._spelling import option
from bayesrel.api.inputs._knowledge import for_pool, prior_set
from bayesrel.api.inputs._models import candidates, columns_of, model_spec
from bayesrel.api.inputs._records import history, opened, refuse_settled
from bayesrel.data.failures._history import History
from bayesrel.decisions.ensemble._assembly import Basis, ensemble_of
from bayesrel.decisions.ensemble._ensemble import Ensemble, mode_shares_of
from bayesrel.decisions.ensemble._parts import PlannedPm
from bayesrel.decisions.ensemble._pool import AUTO, is_auto
from bayesrel.decisions.maintenance._prices import Prices, prices_from
from bayesrel.inference._fit import Fit, repairs_of
from bayesrel.inference._modes import ModeFits
from bayesrel.inference.samplers._sampling import Sampling
from bayesrel.processes.repair.model._compatibility import suited
from bayesrel.processes.repair.model._model import RepairModel
from bayesrel.processes.repair.model._specification import Candidates, ModelSpec


@dataclass(frozen=True)
class Grounds:
    """The makings of an ensemble, so that the other options can be checked before anything is fitted."""

    basis: Basis | Ensemble
    spec: ModelSpec
    models: Candidates | str | None

    @property
    def _first(self) -> Fit | ModeFits | Ensemble | History | None:
        return next(iter(self.basis.values())) if isinstance(self.basis, Mapping) else self.basis

    @property
    def history(self) -> History | None:
        """The record, cut down to its failure mode if one is named."""
        if isinstance(first := self._first, Fit | ModeFits | Ensemble):
            return first.history
        return suited(first, self.spec.model)[0] if first and self.spec.model.mode and not self.spec.modes else first

    def prices(self, given: JobCosts, pm_kind: str | None, needs_pm: bool = True) -> Prices:
        by_mode = isinstance(self._first, ModeFits) or self.spec.modes is not None
        by_mode |= isinstance(self.basis, Ensemble) and bool(self.basis.modes)
        by_mode |= self.models == AUTO and self.history is not None and bool(mode_shares_of(self.history))
        return prices_from(Pricing(**vars(given)), self.history, pm_kind, by_mode, needs_pm=needs_pm)

    def ensemble(self, sampling: Sampling, planned: PlannedPm | None) -> Ensemble:
        if isinstance(self.basis, Ensemble):
            return self.basis
        return ensemble_of(self.basis, self.spec, sampling, planned, self.models)


def grounds(
    source: Any,
    models: str | Sequence[Any] | None,
    modelling: Modelling,
    knowledge: Knowledge,
    reading: Reading,
    is_read: bool = False,
) -> Grounds:
    """Open a fit or a record, unless it `is_read` with these options already, and check the options beside it.

    A record with no model named gets the pool.
    """
    if isinstance(earlier := getattr(source, "ensemble", None), Ensemble):
        for group in (modelling, knowledge, reading):
            refuse_settled("the earlier result has settled this", "the record", group)
        if models is not None:
            raise InputError(f"{option('models')}: the earlier result has settled this. Drop it, or give the record.")
        return Grounds(earlier, ModelSpec(RepairModel()), None)
    is_listed, basis = models is not None and not is_auto(models), opened(source, reading)
    if is_listed and modelling.model is not None:
        raise InputError(f"{option('models')} needs a record, and takes the place of {option('model')}.")
    # Beside a list of models, the baseline and the start may be lists too.
    spec = model_spec(modelling.model, replace(modelling, baseline=None, start=None) if is_listed else modelling)
    if isinstance(basis, Fit | ModeFits | Mapping):
        _require_fits_of_failures(basis)
        refuse_settled("a fit has settled this", "the record", reading)
        refuse_settled("a fit has settled this", "the record", modelling, "pm", "modes")
    elif basis is not None and not is_read:
        basis = history(basis, reading, [*spec.model.columns, *columns_of(modelling, models)])
    listed = candidates(models, modelling, basis) if is_listed and isinstance(basis, History) else AUTO
    names_a_model = modelling.given.keys() & {"model", "baseline", "drift", "fleet"} or knowledge.fixed
    if models is None and isinstance(basis, History) and not names_a_model:
        models = AUTO
    known = prior_set(knowledge, reading)
    if models is not None and listed == AUTO:
        known = for_pool(known, knowledge)
    return Grounds(basis, spec.with_priors(known), None if models is None else listed)


def _require_fits_of_failures(given: Fit | ModeFits | Mapping[str, Any]) -> None:
    fits = list(given.values()) if isinstance(given, Mapping) else [given]
    if not fits or not all(isinstance(fit, Fit | ModeFits) for fit in fits):
        raise InputError('To average models, give their fits by name, as in forecast({"ARA1": one, "BP": other}).')
    for fit in fits:
        if isinstance(fit, Fit):
            repairs_of(fit)
