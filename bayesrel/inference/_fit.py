"""Fitting a model, and what a fit can tell."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Self, TypeGuard

import numpy as np
import pandas as pd

from bayesrel._compat import inference_data
from bayesrel._errors import BayesrelWarning, InputError
from bayesrel._jit._ahead import FOR_A_FIT, expect
from bayesrel._results import Result, from_later_layer
from bayesrel._spelling import command
from bayesrel._writing import FilePath
from bayesrel.data._wear import WearReadings
from bayesrel.data.failures._history import History, interval_frame, require_events
from bayesrel.inference import _cautions
from bayesrel.inference._bursts import decided_by_bursts
from bayesrel.inference._conflicts import checked_knowledge, with_dragged
from bayesrel.inference._fit_sample import FitSample, NotOfThisFitError, OwnSample
from bayesrel.inference._hpd import Region, hpd_regions
from bayesrel.inference._moments import LOCATION, location, order_of
from bayesrel.inference._present import present_of_sample
from bayesrel.inference._propriety import require_proper
from bayesrel.inference._wear import remaining_lives, wear_of
from bayesrel.inference._worth import prior_checks
from bayesrel.inference.samplers._diagnostics import Diagnostics
from bayesrel.inference.samplers._importance import explore
from bayesrel.inference.samplers._mixture import resample
from bayesrel.inference.samplers._sample import SAMPLERS, Care, sample_direct, usual_sampler
from bayesrel.inference.samplers._sampling import Sampling, generator
from bayesrel.priors._joint import Group
from bayesrel.processes._axes import LOG_BORROWED
from bayesrel.processes._posterior import Posterior
from bayesrel.processes._prior_table import prior_frame
from bayesrel.processes.repair._first_life import Amounts, first_life_quantities
from bayesrel.processes.repair.kernels._details import renewal_chances
from bayesrel.processes.repair.likelihood._likelihood import RepairLikelihood
from bayesrel.processes.repair.likelihood._posterior import RepairPosterior
from bayesrel.processes.wear._model import level_from

_EXPERT_DRAWS = 400


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Result):
    """A posterior, with the data, model and priors that gave it: of failures, of wear, or of a period's availability.

    Attributes
    ----------
    seed : int
        Passing it to `fit` again gives the same result.
    warnings : tuple of BayesrelWarning
        All that is doubtful about the answer.
    command : str or None
        The command line that made it, if one did.
    """

    seed: int
    warnings: tuple[BayesrelWarning, ...]
    sample: FitSample
    command: str | None = None
    shown: Mapping[str, Any] = field(default_factory=dict)  # what more its page is to show, such as `b_life`

    @property
    def model(self) -> Any:
        """The model that was fitted: for failures, a `RepairModel`."""
        return self.sample.likelihood.model

    @property
    def history(self) -> History:
        """The record of failures that was fitted."""
        return repairs_of(self).history

    @property
    def readings(self) -> WearReadings:
        """The readings of wear that were fitted."""
        return wear_of(self.sample).data

    @property
    def fixed(self) -> dict[str, float]:
        """The parameters that were held, with their values."""
        return dict(self.sample.held)

    @property
    def priors(self) -> pd.DataFrame:
        """The priors used, as from `prior_table`."""
        return prior_frame(with_priors(self).posterior)

    @property
    def diagnostics(self) -> Diagnostics:
        """Whether the sampler converged."""
        return self.sample.diagnostics

    @property
    def draws(self) -> pd.DataFrame:
        """The posterior draws, a row each."""
        return pd.DataFrame(self.sample.values)

    def summary(self) -> pd.DataFrame:
        """Return each parameter's mean, sd, median, 95% HPD interval, effective draws and R-hat.

        A mean or sd is NaN where the posterior's tail is too long to have one, as that of ``mttf`` usually is.
        """
        rows = {name: (*figures, *self.sample.mixing[name]) for name, figures in self._locations.items()}
        return pd.DataFrame.from_dict(rows, orient="index", columns=[*LOCATION, "ess", "r_hat"])

    @cached_property
    def _locations(self) -> dict[str, tuple[float, ...]]:
        return locations(self, self.sample.values)

    def first_life(self, b_life: Amounts = 10, at: Amounts = ()) -> pd.DataFrame:
        """Return B-lives, and the reliability at some ages, of a new system. They are summed up as parameters are.

        Parameters
        ----------
        b_life
            Percentages: ``b10`` is the age by which 10% have failed.
        at
            Ages, each of which gives a row ``reliability_at[AGE]``.
        """
        rows = locations(self, first_life_draws(self, b_life, at))
        return pd.DataFrame.from_dict(rows, orient="index", columns=LOCATION)

    def present(self) -> pd.DataFrame:
        """Return each system's ``intensity`` and ``mtbf`` at the end of its record, after any repair there.

        They are medians, with 95% intervals from ``_low`` to ``_high``. Beside them is the ``cumulative_mtbf``: the
        time watched, over the failures so far. Neither is ``mttf``, which is the mean life of a new system.
        """
        require_events(self.history, "The present MTBF", f"{command('forecast')} gives the failures to come.")
        return present_of_sample(self.sample)

    @cached_property
    def hpd_regions(self) -> dict[str, Region]:
        """Each parameter's 95% region of highest posterior density, as ``(low, high)`` parts in order.

        It has several parts where the posterior has separate modes, as opposed experts can make. The one interval
        of `summary` then also spans the unlikely values between them.
        """
        return {name: hpd_regions(values) for name, values in self.sample.values.items()}

    @property
    def expert_weights(self) -> dict[str, dict[str, float]]:
        """Each expert's updated weight, by quantity and expert. Only ``latent`` pooling updates weights.

        It is the posterior mean of ``w_j π_j(θ) / Σ w_k π_k(θ)``, and `read_panel` takes it as `weights`.
        """
        statements, found = with_priors(self).posterior.prior_set.panel.statements, dict[str, dict[str, float]]()
        for group, shares in self._shares():
            weights = {each.expert: share for each, share in zip(group.components, shares, strict=True) if each.expert}
            for said in statements if weights else ():
                if said.quantity in group.quantities:
                    found.setdefault(said.quantity, {})[said.expert] = weights[said.expert]
        return found

    @property
    def doubt(self) -> dict[str, float]:
        """By quantity, the probability given the record that what was said of it is wrong. Empty without `doubt`.

        That of a borrowed record is under ``"borrowed"``.
        """
        sample = with_priors(self)
        found = {
            quantity: shares[-1]
            for group, shares in self._shares()
            if group.components[-1].is_doubt
            for quantity in group.quantities
        }
        if (prior_set := sample.posterior.prior_set).borrowed and prior_set.doubt:
            terms = sample.draws.evaluation.outputs[:, LOG_BORROWED]
            found["borrowed"] = float(prior_set.doubt * np.exp(-terms).mean())
        return found

    def _shares(self) -> list[tuple[Group, list[float]]]:
        """Return each group of the prior, with the posterior probabilities of its components."""
        prior, shares = with_priors(self).posterior.prior, with_priors(self).draws.evaluation.shares.mean(axis=0)
        return [(group, its.tolist()) for group, its in zip(prior.groups, prior.split_by_group(shares), strict=True)]

    @cached_property
    def prior_checks(self) -> pd.DataFrame:
        """For each quantity with an informative prior: its ``worth`` in failures, and the ``p_value`` of a conflict.

        The p-value is the chance, under that prior, of a record at least as surprising as this one.
        """
        return prior_checks(with_priors(self).posterior)

    @cached_property
    def expert_fits(self) -> Mapping[str, Self]:
        """The fit under each expert alone. Quantities that an expert left out take their default priors."""
        prior_set = with_priors(self).posterior.prior_set
        if len(prior_set.panel.experts) == 1:
            return {prior_set.panel.experts[0]: self}
        fits = {}
        for expert in prior_set.panel.experts:
            alone = with_priors(self).posterior.under(prior_set.of_expert(expert))
            draws = sample_direct(alone, self.sample.rng(f"expert {expert}"), _EXPERT_DRAWS)
            doubts = tuple(_cautions.not_converged(draws.diagnostics))
            fits[expert] = type(self)(self.seed, doubts, OwnSample(alone, draws, self.seed))
        return fits

    @cached_property
    def idata(self) -> Any:
        """The posterior, pointwise log-likelihood, replicates and data, as the installed ArviZ takes them."""
        from bayesrel.inference._idata import groups_of

        return inference_data(groups_of(self.sample))

    def save(self, path: FilePath) -> None:
        """Write the fit, with its data, model, priors and seed, as one netCDF file. `load` and ArviZ open it."""
        from_later_layer("storage", "write_fit")(self, path)

    def remaining_life(self, failure_level: object = None, *, stress: float | None = None) -> pd.DataFrame:
        """For a fit of wear, return the time until each unit's wear first reaches the failure level.

        It runs from the as-of date of dated readings, and otherwise from the unit's last reading.

        Parameters
        ----------
        failure_level
            A number or a prior, in place of the fit's own.
        stress
            The share of the time to come that is stressed. By default, as for that unit so far.

        Returns
        -------
        DataFrame
            A row for each unit. ``time`` and ``wear`` are of its last reading, with any noise filtered out,
            and with dates ``unread_for`` is the time since. It has ``failed`` if ``probability_failed``, of being past
            the level already, is at least a half. ``low`` to ``high`` holds 90% of the life left, over the posterior;
            ``mean_low`` to ``mean_high`` is the 90% band of its mean. A unit that is not ``in_service`` counts as
            failed, with no life left.
        """
        if failure_level is None and stress is None:
            return self._usual_lives.copy()
        level = wear_of(self.sample).model.failure_level if failure_level is None else level_from(failure_level)
        return remaining_lives(self.sample, level, stress)

    @cached_property
    def _usual_lives(self) -> pd.DataFrame:
        """The remaining lives at the fit's own level, kept since a page's words, table and plots each ask for them."""
        return remaining_lives(self.sample, wear_of(self.sample).model.failure_level, None)

    def build_model(self, coordinates: str = "natural") -> Any:
        """Return the PyMC model of this posterior, to extend as `bayesrel.build_model` describes."""
        return from_later_layer("distributions._build", "model_of")(with_priors(self).posterior, coordinates)

    def perfect_repairs(self) -> pd.DataFrame:
        """Return the probability that each action was perfect, given the whole record, for Brown-Proschan."""
        likelihood, sample = repairs_of(self), self.sample
        uncertain = [action for action, effect in enumerate(likelihood.effects) if effect.branching]
        if not uncertain:
            raise InputError(f"Under {self.model} no repair is perfect by chance. Fit brown-proschan for that.")
        chances = renewal_chances(likelihood.rules, likelihood.record, sample.kept_theta, sample.kept_log_multipliers)
        frame = interval_frame(self.history).assign(probability=chances)
        return frame.loc[np.isin(self.history.intervals.action, uncertain)].reset_index(drop=True)

    def system_effects(self) -> pd.DataFrame:
        """Return each system's own multiplier, apart from its covariates, under a fleet effect.

        It multiplies the intensity of failures, ``wear_rate``, or for a Wiener process ``wear_speed``.
        """
        likelihood, sample = self.sample.likelihood, self.sample
        if not likelihood.has_system_effects:
            raise InputError("This model treats all systems alike. Fit one with fleet=True for their own effects.")
        logs = sample.kept_log_multipliers - likelihood.covariate_log_multipliers(sample.kept_theta)
        index = pd.Index(likelihood.systems, name="system")
        # All the multipliers can grow together as the baseline shrinks, and only a large fleet_sd stands in the way.
        order = np.sqrt(len(index))
        return pd.DataFrame([location(each, order) for each in np.exp(logs).T], index=index, columns=LOCATION)


def require_fit(given: object) -> None:
    if not isinstance(given, Fit):
        of_modes = " Give one of its fits." if hasattr(given, "fits") else ""
        raise InputError(f"This needs the result of fit, not a {type(given).__name__}.{of_modes}")


def has_priors(fit: Fit) -> bool:
    return isinstance(fit.sample, OwnSample)


def with_priors(fit: Fit) -> OwnSample:
    """Return a fit's sample, for what needs to know the priors."""
    if not isinstance(fit.sample, OwnSample):
        raise NotOfThisFitError(
            "This needs the priors, and those of a fit from PyMC stay in its model. There, az.compare ranks models by "
            "LOO, pm.sample_smc gives the evidence, and ArviZ's power-scaling shows what rests on the priors."
        )
    return fit.sample


def is_repair_fit(given: object) -> bool:
    return isinstance(given, Fit) and isinstance(given.sample.likelihood, RepairLikelihood)


def is_wear_fit(given: object) -> TypeGuard[Fit]:
    return isinstance(given, Fit) and given.sample.likelihood.kind == "wear"


def repairs_of(fit: Fit) -> RepairLikelihood:
    """Return a fit's likelihood, for what only a record of failures can tell."""
    if not isinstance(likelihood := fit.sample.likelihood, RepairLikelihood):
        kind = "a process of your own" if likelihood.kind == "user" else likelihood.kind
        raise NotOfThisFitError(f"This needs a fit of failures, and was given one of {kind}.")
    return likelihood


def lives_in_service(fit: Fit) -> pd.DataFrame:
    """Return the rows of `remaining_life` for the units in service, which alone get advice or a rank."""
    return fit.remaining_life().query("in_service").drop(columns="in_service")


def first_life_draws(fit: Fit, b_life: Amounts, at: Amounts) -> dict[str, np.ndarray]:
    quantities = first_life_quantities(repairs_of(fit), b_life, at)
    return {name: quantity(fit.sample.theta) for name, quantity in quantities.items()}


def locations(fit: Fit, draws: Mapping[str, np.ndarray]) -> dict[str, tuple[float, ...]]:
    """Sum up the draws of each of a fit's quantities, by the figures that LOCATION names."""
    return {name: location(values, order_of(fit.sample, name, values)) for name, values in draws.items()}


def sampled_fit(posterior: Posterior, sampling: Sampling) -> Fit:
    """Sample any posterior, and gather what is doubtful about the answer."""
    posterior.require_free()
    if isinstance(posterior, RepairPosterior):
        expect(*FOR_A_FIT)
    require_proper(posterior)
    roughly = sampling.care is Care.ROUGH
    conflicts = [] if roughly else checked_knowledge(posterior)
    sampler = sampling.sampler or usual_sampler(posterior)
    run = partial(sample_direct, care=sampling.care) if sampler == "direct" else SAMPLERS[sampler]
    draws = run(posterior, generator(sampling.seed, "sampling"), sampling.draws)
    sample = OwnSample(posterior, draws, sampling.seed)
    found = (
        *posterior.likelihood.data.warnings,
        *posterior.warnings,
        *_cautions.assumed_age(posterior),
        *([] if roughly else [*_cautions.not_converged(draws.diagnostics), *_cautions.resting_on_prior(sample)]),
        *(with_dragged(warning, sample) for warning in conflicts),
        *(burst_warnings(sample) if sampling.care is Care.FULL else []),
    )
    return Fit(sampling.seed, found, sample)


def is_rough(fit: Fit) -> bool:
    """Tell whether a fit has only the few draws that serve for a model with hardly any weight."""
    return isinstance(fit.sample, OwnSample) and fit.sample.draws.care is Care.ROUGH


def with_care(fit: Fit, sampling: Sampling) -> Fit:
    """Return a fit; sampled again, if it was only rough."""
    return sampled_fit(with_priors(fit).posterior, replace(sampling, care=Care.THRIFTY)) if is_rough(fit) else fit


def burst_warnings(sample: OwnSample, thrifty: bool = False) -> list[BayesrelWarning]:
    """Fit again without any bursts of failures, and warn if they decide the answer."""

    def sampled(posterior: RepairPosterior) -> np.ndarray:
        explored = explore(posterior, rng := sample.rng("bursts"), thrifty=thrifty)
        return explored.found.theta[resample(explored.weights, 2000, rng)]

    posterior = sample.posterior
    return decided_by_bursts(posterior, sample.kept_theta, sampled) if isinstance(posterior, RepairPosterior) else []
