"""A repair model's likelihood and prior together, in ridge coordinates."""

import math
from collections.abc import Mapping

import numpy as np

from bayesrel._errors import InputError
from bayesrel._text import listing
from bayesrel.priors._beliefs import Beliefs, ModelParameter, SavedLaws
from bayesrel.priors._joint import Marginal
from bayesrel.processes._axes import RIDGE_CENTRE, RIDGE_WIDTH
from bayesrel.processes._posterior import ONE_SD, Target, require_known
from bayesrel.processes.repair._likelihood import Likelihood
from bayesrel.processes.repair.kernels._coordinates import Size, Space
from bayesrel.processes.repair.kernels._layout import REPAIR, Record

_BRANCHING_SLACK = 0.06
_GUIDE_STRETCHES, _GUIDE_SYSTEMS, _GUIDE_FAILURES = 1500, 20, 200
_SCOUTED_STRETCHES = 250
_TAILS = {"nears zero": (1e-3, 1e-4), "grows": (60.0, 180.0)}


class Posterior(Target):
    """The posterior of a repair model. The baseline's size takes its prior through `size_quantity`.

    `exact_space` traces the ridge from the whole record. `space`, for samplers, may trace it from a part.
    """

    likelihood: Likelihood
    space: Space

    def __init__(self, likelihood: Likelihood, beliefs: Beliefs) -> None:
        self.size_quantity = _size_quantity(likelihood, beliefs)
        super().__init__(likelihood, beliefs, [*likelihood.parameters, likelihood.size_parameter(self.size_quantity)])
        self.ridge_quantity = None if self.size_quantity in self.held else self.size_quantity
        _check_steady_state(likelihood, self.held)
        own = likelihood.rules, likelihood.record, likelihood.fleet
        prior = self.prior.table(self.names)
        self.exact_space = Space(*own, *likelihood.guide, *self._held_and_axes(), self._size(), prior)
        self.space = _with_short_guide(self.exact_space)

    def laws_to_save(self) -> dict[str, SavedLaws]:
        size = self.beliefs.as_saved(self.likelihood.size_parameter(_default_size(self.likelihood, self.beliefs)))
        return super().laws_to_save() | {size.name: self.beliefs.laws_to_save(size)}

    def tails(self, parameter: ModelParameter) -> Mapping[str, tuple[float, float]]:
        return {} if parameter.name == self.size_quantity else _TAILS

    @property
    def scouting_space(self) -> Space | None:
        """Where no branch dies out, a long window costs the square of its length. So only its beginning is kept."""
        record = self.space.record
        if not self.likelihood.rules.branching or record.longest <= 2 * _SCOUTED_STRETCHES:
            return None
        windows = record.windows.copy()
        windows["end"] = np.minimum(windows["end"], windows["first"] + _SCOUTED_STRETCHES)
        return self.space._replace(record=record._replace(windows=windows))

    def _size(self) -> Size:
        likelihood, free = self.likelihood, self.size_quantity not in self.held
        low, high, precision = -math.inf, math.inf, 0.0
        centre = 0.0 if free else math.log(self.held[self.size_quantity])
        if free:
            marginal = self.prior.marginals[self.size_quantity]
            with np.errstate(divide="ignore"):
                low, high = map(float, np.log(marginal.support))
            if marginal.proper:
                centre, precision = _log_centre_and_precision(marginal)
        usual, stretches = likelihood.baseline.first.name, likelihood.history._stretches
        # Midway, in logs, between a gap and the oldest age, so that neither end overflows.
        oldest = stretches.time.max() if likelihood.baseline.proportional else likelihood.typical_gap
        typical = math.log(likelihood.typical_gap * oldest) / 2
        counted = likelihood.record.windows["earlier_failures"][
            likelihood.guide[1].windows["earlier_failures"] >= 0
        ].sum()
        return Size(
            line=likelihood.baseline.transform(self.size_quantity, with_slopes=True),
            free=free,
            centre=centre,
            precision=precision,
            low=low,
            high=high,
            sharpness=max(4.0, 4 / (high - low)),
            failures=float(likelihood.history.failures + counted),
            usual_line=likelihood.baseline.transform(usual, with_slopes=True),
            usual=typical * likelihood.baseline.first.time_power,
            proportional=likelihood.baseline.proportional,
            slack=_BRANCHING_SLACK if likelihood.rules.branching else 0.0,
        )

    def space_for(self, record: Record) -> Space:
        """The same model and priors over a record simulated from this one's design."""
        space = self.exact_space
        guide = space.guide_record.windows.copy()
        guide["first"], guide["end"] = record.windows["first"], record.windows["end"]
        more = int((record.actions == REPAIR).sum()) - self.likelihood.history.failures
        size = space.size._replace(failures=space.size.failures + more)
        return space._replace(record=record, guide_record=record._replace(windows=guide), size=size)

    @property
    def reported(self) -> list[str]:
        baseline = self.likelihood.baseline
        form = [own.name for own in baseline.others if own.name in self.names]
        sizes = [*baseline.reported, self.size_quantity] if form or self.size_quantity in self.names else []
        names = [name for name in dict.fromkeys([*form, *sizes, *self.names]) if name not in self.held]
        renews_alone = [effect.name for effect in self.likelihood.effects] == ["brown-proschan"]
        if renews_alone and baseline.name == "weibull" and names and self.held.get("p_perfect") != 0:
            names.append("time_between_perfect")
        return names

    def coordinates_of(self, values: Mapping[str, np.ndarray], fill: np.ndarray) -> np.ndarray:
        points, size = super().coordinates_of(values, fill), self.space.size
        if size.free and self.size_quantity in values:
            outputs = self.evaluate(points, prior=0, likelihood=0).outputs
            with np.errstate(all="ignore"):
                clipped = np.log(values[self.size_quantity])
                edges = np.log(-np.expm1(-size.sharpness * np.array([clipped - size.low, size.high - clipped])))
                position = clipped + (edges[0] - edges[1]) / size.sharpness
                points[:, -1] = (position - outputs[:, RIDGE_CENTRE]) / outputs[:, RIDGE_WIDTH]
        return points


def _with_short_guide(space: Space) -> Space:
    """Any ridge gives the same posterior. On a large record of many systems, some of them trace it well enough."""
    record, stride = space.guide_record, len(space.guide_record.lengths) // _GUIDE_STRETCHES
    systems = len(record.first_window) - 1
    if stride < 2 or systems < _GUIDE_SYSTEMS * 2 or (record.windows["earlier_failures"] >= 0).any():
        return space
    stride = min(stride, systems // _GUIDE_SYSTEMS)
    windows = record.windows[record.windows["system"] % stride == 0]
    so_far = np.append(0, np.cumsum(record.actions == REPAIR))
    if (failures := (so_far[windows["end"]] - so_far[windows["first"]]).sum()) < _GUIDE_FAILURES:
        return space
    first_window = np.searchsorted(windows["system"], np.arange(0, systems + stride, stride))
    return space._replace(
        guide_record=record._replace(windows=windows, first_window=first_window),
        guide_fleet=space.guide_fleet._replace(covariates=space.guide_fleet.covariates[::stride].copy()),
        size=space.size._replace(failures=float(failures)),
    )


def _size_quantity(likelihood: Likelihood, beliefs: Beliefs) -> str:
    """The one quantity through which the size takes its prior, once every name is known to be the model's."""
    require_known(likelihood, beliefs)
    spoken_of = beliefs.quantities
    sizes = [name for name in spoken_of if name in likelihood.baseline.scale_quantities]
    if len(sizes) > 1:
        places = listing(f"{name} ({spoken_of[name]})" for name in sizes)
        raise InputError(f"The baseline's size is set more than once: by {places}. Keep one of these quantities.")
    return sizes[0] if sizes else _default_size(likelihood, beliefs)


def _default_size(likelihood: Likelihood, beliefs: Beliefs) -> str:
    """The quantity that carries the size's default prior."""
    saved = (
        name for name, laws in beliefs.saved.items() if name in likelihood.baseline.scale_quantities and laws.default
    )
    return next(saved, likelihood.baseline.first.name)


def _check_steady_state(likelihood: Likelihood, held: Mapping[str, float]) -> None:
    for parameter in likelihood.parameters if likelihood.openings.is_steady else ():
        if held.get(parameter.name) == parameter.limits[0] and parameter.includes_bounds:
            raise InputError(
                f"--fix {parameter.name}=0 makes repairs minimal, which has no steady state. Use --start unknown-age."
            )


def _log_centre_and_precision(marginal: Marginal) -> tuple[float, float]:
    """Of a positive quantity. The narrowest expert sets the precision, so that no expert's peak gets bent."""
    logs = np.log(np.maximum([law.quantile(ONE_SD) for law in marginal.laws], 1e-300))
    spread = (logs[:, 2] - logs[:, 0]).min() / 2
    return float(np.average(logs[:, 1], weights=marginal.weights)), float(spread**-2 if spread > 0 else 1e-4)
