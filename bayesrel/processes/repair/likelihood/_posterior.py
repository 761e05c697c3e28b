"""A repair model's likelihood and prior together, in ridge coordinates."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel._text import listing
from bayesrel.priors._joint import Marginal
from bayesrel.priors._names import age_in
from bayesrel.priors._parameter import ModelParameter, SavedLaws
from bayesrel.priors._prior_set import PriorSet
from bayesrel.priors.experts._panel import is_among
from bayesrel.priors.laws._laws import Distribution
from bayesrel.priors.laws._spec import Opinion
from bayesrel.processes._axes import RIDGE_CENTRE, RIDGE_WIDTH
from bayesrel.processes._posterior import ONE_SD, Posterior
from bayesrel.processes.repair.kernels._coordinates import PackedRepairPosterior, ScaleTransform
from bayesrel.processes.repair.kernels._layout import EVENTS, PackedHistory, failures_by_interval
from bayesrel.processes.repair.likelihood._evaluator import RepairEvaluator, scale_position
from bayesrel.processes.repair.model._mode_priors import priors_of_mode

_BRANCHING_SLACK, _DRIFTING_SLACK = 0.06, 0.2
_GUIDE_INTERVALS, _GUIDE_SYSTEMS, _GUIDE_FAILURES = 1500, 20, 200
_SCOUTED_INTERVALS = 250
_LOOSE = 1.0  # a precision, in the log of a size
_TAILS = {"nears zero": (1e-3, 1e-4), "grows": (60.0, 180.0)}


class RepairPosterior(Posterior):
    """The posterior of a repair model. The baseline's scale takes its prior through `scale_quantity`.

    `exact_space` traces the ridge from the whole record. `space`, for samplers, may trace it from a part.
    """

    likelihood: RepairEvaluator
    space: PackedRepairPosterior

    def __init__(self, likelihood: RepairEvaluator, prior_set: PriorSet) -> None:
        assert self.is_compiled_whole == (prior_set.borrowed is None), "use likelihood.posterior"
        prior_set = self._in_time_unit(likelihood, priors_of_mode(prior_set, likelihood.history, likelihood.model))
        size, *other_sizes = _sizes(likelihood, prior_set)
        self.scale_quantity = size.name
        super().__init__(likelihood, prior_set, [*likelihood.parameters, size], other_sizes)
        self.ridge_quantity = None if self.scale_quantity in self.held else self.scale_quantity
        _check_steady_state(likelihood, self.held)
        packed = likelihood.rules, likelihood.record, likelihood.fleet
        prior = self.prior.table(self.names, [each.name for each in self.other_sizes])
        self.exact_space = PackedRepairPosterior(
            *packed, *likelihood.guide, *self._held_and_axes(), self._packed_scale(), prior
        )
        self.space = _with_short_guide(self.exact_space)

    def laws_to_save(self) -> dict[str, SavedLaws]:
        scale = self.prior_set.as_saved(
            self.likelihood.scale_parameter(_default_scale(self.likelihood, self.prior_set))
        )
        return super().laws_to_save() | {scale.name: self.prior_set.laws_to_save(scale)}

    @property
    def failures(self) -> int:
        """The number of failures that the density is told of."""
        return self.likelihood.history.failures

    def tails(self, parameter: ModelParameter) -> Mapping[str, tuple[float, float]]:
        return {} if parameter.name == self.scale_quantity else _TAILS

    @property
    def scouting_space(self) -> PackedRepairPosterior | None:
        """A cheaper posterior, on which to look for the modes.

        Where no branch dies out, a long window costs the square of its length. So only its beginning is kept.
        """
        record = self.space.record
        if not self.likelihood.rules.branching or record.longest <= 2 * _SCOUTED_INTERVALS:
            return None
        windows = record.windows.copy()
        windows["end"] = np.minimum(windows["end"], windows["first"] + _SCOUTED_INTERVALS)
        return self.space._replace(record=record._replace(windows=windows))

    def _packed_scale(self) -> ScaleTransform:
        likelihood, free = self.likelihood, self.scale_quantity not in self.held
        low, high, precision = -math.inf, math.inf, 0.0
        position = partial(scale_position, self.scale_quantity)
        centre = 0.0 if free else float(position(self.held[self.scale_quantity]))
        if free:
            marginal = self.prior.marginals[self.scale_quantity]
            if not self.other_sizes:
                low, high = sorted(map(float, position(marginal.support)))
            if marginal.proper:
                centre, precision = _centre_and_precision(marginal, position)
                # Along another quantity's ridge, this one's experts are no guide.
                precision = min(precision, _LOOSE) if self.other_sizes else precision
            elif not likelihood.history.failures:
                # Only a rate gets this far, and with no failures it is below about one over the exposure.
                centre, precision = -math.log(likelihood.typical_gap), 0.25
        baseline, intervals = likelihood.baseline, likelihood.history.intervals
        # Midway, in logs, between a gap and the oldest age, so that neither end overflows.
        oldest = intervals.time.max() if baseline.proportional else likelihood.typical_gap
        typical = math.log(likelihood.typical_gap * oldest) / 2
        is_counted = likelihood.guide[1].windows["earlier_failures"] >= 0
        counted = likelihood.record.windows["earlier_failures"][is_counted].sum()
        transform = partial(baseline.transform, with_slopes=True, by_hazard=True)
        others = [(transform(size.name), bool(age_in(size.name))) for size in self.other_sizes]
        return ScaleTransform(
            transform=transform(self.scale_quantity),
            is_reliability=age_in(self.scale_quantity) is not None,
            free=free,
            centre=centre,
            precision=precision,
            low=low,
            high=high,
            sharpness=max(4.0, 4 / (high - low)),
            failures=float(likelihood.history.failures + counted),
            usual_transform=transform(baseline.first.name),
            usual=typical * baseline.first.time_power,
            proportional=baseline.proportional,
            slack=_DRIFTING_SLACK if likelihood.model.drift else _BRANCHING_SLACK * likelihood.rules.branching,
            others=np.array(others, dtype=np.int64).reshape(-1, 2),
        )

    def prior_draws(self, count: int, rng: np.random.Generator, *, even: bool = False) -> dict[str, np.ndarray]:
        draws = super().prior_draws(count, rng, even=even)
        # A parameter with an improper prior has no draws, and any value will do for a point to start from.
        rest = dict.fromkeys(self.names, 1.0) | self.held
        for size in self.other_sizes:
            with np.errstate(all="ignore"):
                theta = self.likelihood.theta_of(rest | draws, size.name)
                converted = self.likelihood.value(self.scale_quantity, theta)
            draws[self.scale_quantity] = np.where(np.isnan(draws.pop(size.name)), draws[self.scale_quantity], converted)
        return draws

    def space_for(self, record: PackedHistory) -> PackedRepairPosterior:
        """Pack the same model and priors over a record simulated from this one's design."""
        space = self.exact_space
        guide = (space.guide_record if record.layout == EVENTS else record).windows.copy()
        guide["first"], guide["end"] = record.windows["first"], record.windows["end"]
        more = failures_by_interval(record).sum() - self.likelihood.history.failures
        scale = space.scale._replace(failures=space.scale.failures + more)
        return space._replace(record=record, guide_record=record._replace(windows=guide), scale=scale)

    @property
    def reported(self) -> list[str]:
        baseline = self.likelihood.baseline
        form = [parameter.name for parameter in baseline.others if parameter.name in self.names]
        b10 = ["b10"] if self.likelihood.history.fails_once and "b10" in baseline.scale_quantities else []
        sizes = [self.scale_quantity, *(each.name for each in self.other_sizes)]
        scales = [*baseline.reported, *b10, *sizes] if form or self.scale_quantity in self.names else []
        names = [name for name in dict.fromkeys([*form, *scales, *self.names]) if name not in self.held]
        renews_alone = [effect.name for effect in self.likelihood.effects] == ["brown-proschan"]
        if renews_alone and baseline.name == "weibull" and names and self.held.get("p_perfect") != 0:
            names.append("time_between_perfect")
        return names

    def coordinates_of(self, values: Mapping[str, np.ndarray], fill: np.ndarray) -> np.ndarray:
        points, scale = super().coordinates_of(values, fill), self.space.scale
        if scale.free and self.scale_quantity in values:
            outputs = self.evaluate(points, prior=0, likelihood=0).outputs
            with np.errstate(all="ignore"):
                clipped = scale_position(self.scale_quantity, values[self.scale_quantity])
                edges = np.log(-np.expm1(-scale.sharpness * np.array([clipped - scale.low, scale.high - clipped])))
                position = clipped + (edges[0] - edges[1]) / scale.sharpness
                points[:, -1] = (position - outputs[:, RIDGE_CENTRE]) / outputs[:, RIDGE_WIDTH]
        return points


def _with_short_guide(space: PackedRepairPosterior) -> PackedRepairPosterior:
    """Trace the ridge by some of the systems, if the record has many. Any ridge gives the same posterior."""
    record, stride = space.guide_record, len(space.guide_record.lengths) // _GUIDE_INTERVALS
    systems = len(record.first_window) - 1
    if stride < 2 or systems < _GUIDE_SYSTEMS * 2 or (record.windows["earlier_failures"] >= 0).any():
        return space
    stride = min(stride, systems // _GUIDE_SYSTEMS)
    windows = record.windows[record.windows["system"] % stride == 0]
    so_far = np.append(0, np.cumsum(failures_by_interval(record)))
    if (failures := (so_far[windows["end"]] - so_far[windows["first"]]).sum()) < _GUIDE_FAILURES:
        return space
    first_window = np.searchsorted(windows["system"], np.arange(0, systems + stride, stride))
    return space._replace(
        guide_record=record._replace(windows=windows, first_window=first_window),
        guide_fleet=space.guide_fleet._replace(covariates=space.guide_fleet.covariates[::stride].copy()),
        scale=space.scale._replace(failures=float(failures)),
        guides_itself=False,
    )


def _sizes(likelihood: RepairEvaluator, prior_set: PriorSet) -> list[ModelParameter]:
    """Return the quantities through which the scale takes its prior. The first is the one that is sampled."""
    spoken_of, baseline = prior_set.quantities, likelihood.baseline
    names = [name for name in spoken_of if is_among(name, baseline.scale_names)][::-1]
    experts = [said.expert for said in prior_set.panel.statements if said.quantity in names]
    is_set_twice = len(set(experts)) < len(experts) or (prior_set.priors.keys() | prior_set.fixed.keys()) & {*names}
    if len(names) > 1 and is_set_twice:
        places = listing(f"{name} ({spoken_of[name]})" for name in names)
        raise InputError(f"The baseline's scale is set more than once: by {places}. Keep one of these quantities.")
    usual = prior_set.as_saved(likelihood.scale_parameter(_default_scale(likelihood, prior_set)))
    sizes = [_with_default_like(usual, likelihood.scale_parameter(name)) for name in names] or [usual]
    if (
        prior_set.doubt
        and names
        and names[0] not in prior_set.fixed
        and not any(s.default or s.in_doubt for s in sizes)
    ):
        sizes += [usual] if names[0] not in prior_set.priors or _is_proper(prior_set.priors[names[0]]) else []
    if len(sizes) > 1 and not baseline.proportional and any(age_in(size.name) for size in sizes):
        raise InputError(
            f"Under the {baseline.name} baseline a reliability cannot stand beside another quantity for the scale, nor "
            "be doubted. Ask for mttf or b10."
        )
    return sizes


def _is_proper(opinion: Opinion) -> bool:
    return not isinstance(opinion, Distribution) or opinion.proper


def _with_default_like(usual: ModelParameter, size: ModelParameter) -> ModelParameter:
    """Put the scale's default prior on another life or rate, for doubt to fall back on."""
    default = usual.default
    if default is None or default.family != "lognormal" or not {size.time_power, usual.time_power} <= {1, -1}:
        return size
    centre, spread = default.values
    return replace(
        size, in_doubt=Distribution("lognormal", (centre if size.time_power == usual.time_power else -centre, spread))
    )


def _default_scale(likelihood: RepairEvaluator, prior_set: PriorSet) -> str:
    """Return the quantity that carries the scale's default prior."""
    saved = (
        name for name, laws in prior_set.saved.items() if name in likelihood.baseline.scale_quantities and laws.default
    )
    return next(saved, likelihood.baseline.first.name)


def _check_steady_state(likelihood: RepairEvaluator, held: Mapping[str, float]) -> None:
    for parameter in likelihood.parameters if likelihood.openings.is_steady else ():
        if held.get(parameter.name) == parameter.limits[0] and parameter.includes_bounds:
            raise InputError(
                f"{option('fixed', {parameter.name: 0})} makes repairs minimal, which has no steady state. Use "
                f"{option('start', 'unknown-age')}."
            )


def _centre_and_precision(marginal: Marginal, position: Callable[[ArrayLike], np.ndarray]) -> tuple[float, float]:
    """Return the centre and precision of the scale's prior.

    The narrowest expert sets the latter, so no peak is bent.
    """
    places = np.clip(position(np.array([law.quantile(ONE_SD) for law in marginal.laws])), -690, 690)
    spread = np.abs(places[:, 2] - places[:, 0]).min() / 2
    return float(np.average(places[:, 1], weights=marginal.weights)), float(spread**-2 if spread > 0 else 1e-4)
