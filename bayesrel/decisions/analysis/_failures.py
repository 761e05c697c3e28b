"""The analysis of a log of failures, or of a table of lives or counts: what is learnt from the record."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, cast

import pandas as pd

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel._threads import side_by_side
from bayesrel.assessment._trend import trend_of
from bayesrel.data.failures._history import History, planned_kinds
from bayesrel.decisions.analysis._advice import Adviser
from bayesrel.decisions.analysis._analysis import Analysis, Question, RecordAlone, Skipped, answers_from, likeliest_fits
from bayesrel.decisions.analysis._changes import Change, effect_of, of_its_modes, with_changes
from bayesrel.decisions.analysis._since import Since, require_within, since_of
from bayesrel.decisions.ensemble._assembly import ensemble_of
from bayesrel.decisions.ensemble._auto import auto_ensemble
from bayesrel.decisions.ensemble._ensemble import Ensemble, mode_shares_of
from bayesrel.decisions.ensemble._parts import speaks_of_failures
from bayesrel.decisions.ensemble._pool import AUTO, DIFFERING, MINIMAL
from bayesrel.decisions.forecasting._backtest import Backtest, backtest_of
from bayesrel.decisions.forecasting._request import Request
from bayesrel.inference._fit import Fit, repairs_of, sampled_fit, with_care
from bayesrel.inference._modes import ModeFits
from bayesrel.inference.samplers._sample import Care
from bayesrel.inference.samplers._sampling import Sampling
from bayesrel.priors._prior_set import PriorSet
from bayesrel.processes.repair.likelihood._likelihood import RepairLikelihood
from bayesrel.processes.repair.model._specification import ModelSpec

_LEAST_FOR_BACKTEST, _MOST_FOR_BACKTEST = 10, 5000  # failures


def analysis_of_failures(
    basis: Any, spec: ModelSpec, models: str | None, question: Question, sampling: Sampling
) -> Analysis:
    """Analyse a record of failures or its fit. `models` is `AUTO`, or None for the model of `spec` or of the fit."""
    return _Analyst(basis, spec, models, question, sampling).analysis()


def analysis_again(earlier: Analysis, question: Question) -> Analysis:
    """Answer another question from the beliefs of an earlier analysis, with nothing fitted again."""
    if earlier.ensemble is None or earlier.question is None or not isinstance(earlier.data, History):
        raise InputError("Only an analysis of failures can be asked again. Give the record itself.")
    return Adviser(earlier.data, question.following(earlier.question), bool(earlier.ensemble.modes)).advised(earlier)


class _Analyst:
    def __init__(self, basis: Any, spec: ModelSpec, models: str | None, question: Question, sampling: Sampling) -> None:
        first = next(iter(basis.values())) if isinstance(basis, Mapping) else basis
        self.basis, self.history = basis, first if isinstance(first, History) else first.history
        self.spec, self.models, self.sampling, self.skipped = spec, models, sampling, Skipped()
        self.shares = {} if spec.model.mode else mode_shares_of(self.history)
        is_by_mode = spec.modes is not None or isinstance(first, ModeFits) or bool(self.shares)
        # Made first, so that a mistake in the question does not cost a fit.
        self.adviser, self.since = Adviser(self.history, question, is_by_mode), question.since
        if basis is not self.history and (question.since is not None or question.changes):
            raise InputError(
                f"{option('since')} and {option('changes')} take new fits. Give the record in place of a fit."
            )
        if question.since is not None:
            require_within("since", question.since, self.history)
        self.changes = [Change.of(moment, names, self.history) for moment, names in question.changes]

    def analysis(self) -> Analysis:
        parts: list[Callable[[], Any]] = [
            self._without_backtest,
            lambda: self.skipped.attempt("backtest", self._backtest),
            lambda: self.skipped.attempt("since", self._since),
        ]
        found, backtest, since = side_by_side("Analysing the record", lambda part: part(), parts)
        return cast(Analysis, replace(found, backtest=backtest, since=since, skipped={**found.skipped, **self.skipped}))

    def _without_backtest(self) -> Analysis:
        attempt, (basis, spec) = self.skipped.attempt, self._modified(self.basis, self.spec)
        ensemble = self._ensemble(basis, spec, self.models)
        attempt("comparison", lambda: likeliest_fits(ensemble))
        learnt = Analysis(
            self.history,
            self.sampling.seed,
            answers_from({"probability_worsening": attempt("trend", lambda: self._chance_of_worsening(ensemble))}),
            trend=attempt("trend", lambda: trend_of(ensemble.history or self.history)),
            fit=ensemble.fits.get(next(iter(ensemble.members))),
            record_alone=attempt("record_alone", self._record_alone) if self._has_outside_knowledge else None,
            changes=pd.DataFrame(
                [effect_of(each, self._of_modes(each) if each.modes else ensemble) for each in self.changes]
            ),
            ensemble=ensemble,
            prior_set=self.spec.prior_set,
        )
        return self.adviser.advised(learnt)

    def _ensemble(self, basis: Any, spec: ModelSpec, models: str | None) -> Ensemble:
        ensemble = ensemble_of(basis, spec, self.sampling, self.adviser.planned, models)
        return ensemble if ensemble.modes else replace(ensemble, mode_shares=self.shares)

    def _modified(self, basis: Any, spec: ModelSpec, *more: Change) -> tuple[Any, ModelSpec]:
        """Add the modifications that bear on every mode, so that all the advice allows for them."""
        changes = [*(change for change in self.changes if not change.modes), *more]
        return with_changes(basis, spec, changes) if changes else (basis, spec)

    def _of_modes(self, change: Change) -> Ensemble:
        history, spec = self._modified(*of_its_modes(self.history, self.spec, change), change)
        return ensemble_of(history, spec, replace(self.sampling, care=self._lesser_care), None, self.models)

    @property
    def _lesser_care(self) -> Care:
        return Care.ROUGH if self.models else Care.THRIFTY

    def _since(self) -> Since | None:
        if self.since is None:
            return None
        sampling, planned = replace(self.sampling, care=self._lesser_care), self.adviser.planned
        return self.adviser.as_advised_then(
            since_of(self.history, self.since, self.spec, bool(self.models), sampling, planned)
        )

    @property
    def _has_outside_knowledge(self) -> bool:
        return self.basis is self.history and speaks_of_failures(self.spec.prior_set)

    def _chance_of_worsening(self, pool: Ensemble) -> float:
        """Weigh the record's own trend, as if no repair or PM took any age away, and with no expert heard."""
        if not self.history.failures or self.history.has_only_totals:
            return math.nan
        names = ["weibull"] if self.history.fails_once else [MINIMAL, f"{MINIMAL}, {DIFFERING}"]
        fit = pool.fits.get(max(names, key=lambda name: pool.weights.get(name, -1.0)))
        if not isinstance(fit, Fit) or self._has_outside_knowledge or fit.history.pm_kinds or self.changes:
            model = replace(pool.every_state[0].likelihood.model if not isinstance(fit, Fit) else fit.model, pm=())
            model = replace(model, mode=self.spec.model.mode or self.history.mode, baseline="weibull", drift=None)
            model = replace(model, covariates=self.spec.model.covariates) if self.changes else model
            if not self.history.fails_once:
                kinds = planned_kinds(self.history)
                model = replace(model, repair="minimal", pm="minimal" if kinds else (), other_repairs="minimal")
            posterior = RepairLikelihood(self.history, model).posterior(PriorSet())
            fit = sampled_fit(posterior, replace(self.sampling, care=Care.THRIFTY))
        fit = with_care(fit, self.sampling)
        return float(repairs_of(fit).wears(fit.sample.theta).mean())

    def _backtest(self) -> Backtest:
        failures = self.history.failures
        if self.history.is_log and not _LEAST_FOR_BACKTEST <= failures <= _MOST_FOR_BACKTEST:
            raise InputError(
                f"it takes at least {_LEAST_FOR_BACKTEST} failures."
                if failures < _LEAST_FOR_BACKTEST
                else "on a record so large it takes long, so run it by itself."
            )
        if self.basis is not self.history:
            raise InputError("it fits the record again and again, so give the record in place of a fit.")
        sampling = replace(self.sampling, care=self._lesser_care)
        return backtest_of(
            self.history, {self.models or str(self.spec.model): self.spec}, None, Request.level, sampling
        )

    def _record_alone(self) -> RecordAlone:
        """Fit again, with nothing but the record and the default priors."""
        spec = ModelSpec(self.spec.model, modes=None if self.spec.modes is None else {})
        history, spec = self._modified(self.history, spec)
        if self.models == AUTO:
            like = self.spec.prior_set.quantities
            alone = auto_ensemble(history, spec, self.sampling, self.adviser.planned, like, tries_modes=False)
        else:
            alone = self._ensemble(history, spec, None)
        return RecordAlone(self.spec.prior_set, ensemble=alone)
