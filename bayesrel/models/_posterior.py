"""A likelihood and a prior together, as one density that needs no PyMC."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesrel._compiled import specialised
from bayesrel._errors import InputError
from bayesrel._text import choices, listing
from bayesrel._threads import in_parts
from bayesrel.models._likelihood import Likelihood
from bayesrel.models.kernels._coordinates import (
    AXIS,
    LOG_JACOBIAN,
    LOG_LIKELIHOOD,
    LOG_PRIOR,
    OUTPUTS,
    RIDGE_CENTRE,
    RIDGE_WIDTH,
    Size,
    Space,
    evaluate,
    evaluate_rows,
)
from bayesrel.models.kernels._layout import REPAIR, Record
from bayesrel.priors._beliefs import Beliefs, Parameter
from bayesrel.priors._joint import Marginal
from bayesrel.priors._pooling import to_line

Density = Callable[[np.ndarray], tuple[float, np.ndarray]]

_ONE_SD = [0.1587, 0.5, 0.8413]
_IMPROPER_SPREAD = 1.5
_BRANCHING_SLACK = 0.06


@dataclass(frozen=True)
class Evaluation:
    """The density and all that goes with it, a row for each point."""

    total: np.ndarray
    theta: np.ndarray
    outputs: np.ndarray
    shares: np.ndarray

    @property
    def log_likelihood(self) -> np.ndarray:
        return self.outputs[:, LOG_LIKELIHOOD]

    @property
    def log_prior(self) -> np.ndarray:
        """The prior density of the parameters themselves, not of their coordinates."""
        return self.outputs[:, LOG_PRIOR]

    @property
    def log_line_prior(self) -> np.ndarray:
        """The prior density of the parameters' logs and logits, up to a constant. It does not depend on units."""
        return np.asarray(self.log_prior + self.log_jacobian - np.log(self.outputs[:, RIDGE_WIDTH]))

    @property
    def log_jacobian(self) -> np.ndarray:
        return self.outputs[:, LOG_JACOBIAN]


class Posterior:
    """The unnormalised posterior over `names`, the free parameters, in ridge coordinates.

    Its integral is the evidence.
    """

    def __init__(self, likelihood: Likelihood, beliefs: Beliefs) -> None:
        self.likelihood, self.beliefs = likelihood, beliefs
        self.size_quantity = _size_quantity(likelihood, beliefs)
        size = likelihood.size_parameter(self.size_quantity)
        self.prior, self.held = beliefs.resolve([*likelihood.parameters, size])
        self.free = [parameter for parameter in [*likelihood.parameters, size] if parameter.name not in self.held]
        self.names = [parameter.name for parameter in self.free]
        _check_steady_state(likelihood, self.held)
        theta = np.zeros(likelihood.length)
        for name in self.held.keys() - {self.size_quantity}:
            theta[likelihood.slots[name]] = self.held[name]
        axes = np.array([self._axis(parameter) for parameter in self.free if parameter is not size], dtype=AXIS)
        own = likelihood.rules, likelihood.record, likelihood.fleet
        self.space = Space(*own, *likelihood.guide, theta, axes, self._size(), self.prior.table(self.names))

    def __reduce__(self) -> tuple[Any, ...]:
        return Posterior, (self.likelihood, self.beliefs)

    def require_free(self) -> None:
        if not self.names:
            raise InputError("Every parameter is held, so there is nothing to fit. Drop a --fix, or use mle.")

    def _axis(self, parameter: Parameter) -> tuple[int, float, float, float, float]:
        marginal = self.prior.marginals[parameter.name]
        low, high = marginal.support
        centre, spread = 0.0, 1.0
        if marginal.proper:
            below, centre, above = to_line(marginal.quantile(_ONE_SD), low, high)
            spread = (above - below) / 2
        if not math.isfinite(centre + spread) or spread == 0:
            centre, spread = 0.0, 1.0
        return self.likelihood.slots[parameter.name], low, high, centre, spread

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
        usual, stretches = likelihood.baseline.usual_size, likelihood.history._stretches
        # Midway, in logs, between a gap and the oldest age, so that neither end overflows.
        oldest = stretches.time.max() if likelihood.baseline.proportional else likelihood.typical_gap
        typical = math.log(likelihood.typical_gap * oldest) / 2
        counted = likelihood.record.windows["earlier_failures"][
            likelihood.guide[1].windows["earlier_failures"] >= 0
        ].sum()
        return Size(
            line=likelihood.size_line(self.size_quantity),
            free=free,
            centre=centre,
            precision=precision,
            low=low,
            high=high,
            sharpness=max(4.0, 4 / (high - low)),
            failures=float(likelihood.history.failures + counted),
            usual_line=likelihood.size_line(usual),
            usual=-typical if usual == "rate" else typical,
            proportional=likelihood.baseline.proportional,
            slack=_BRANCHING_SLACK if likelihood.rules.branching else 0.0,
        )

    def space_for(self, record: Record) -> Space:
        """The same model and priors over a record simulated from this one's design."""
        guide = self.space.guide_record.windows.copy()
        guide["first"], guide["end"] = record.windows["first"], record.windows["end"]
        more = int((record.actions == REPAIR).sum()) - self.likelihood.history.failures
        size = self.space.size._replace(failures=self.space.size.failures + more)
        return self.space._replace(record=record, guide_record=record._replace(windows=guide), size=size)

    def evaluate(
        self, coordinates: np.ndarray, *, prior: float = 1.0, likelihood: float = 1.0, space: Space | None = None
    ) -> Evaluation:
        """The density at each row of `coordinates`, with the prior and likelihood raised to the given powers."""
        rows = len(coordinates)
        widths = self.likelihood.length, OUTPUTS, len(self.space.prior.components)
        found = Evaluation(np.empty(rows), *(np.zeros((rows, width)) for width in widths))
        points = np.array(coordinates, dtype=float, order="C")

        def fill(part: slice) -> None:
            results = (result[part] for result in vars(found).values())
            evaluate_rows(space or self.space, points[part], float(prior), float(likelihood), *results)

        in_parts(fill, rows, self.likelihood.work)
        return found

    def density(self, *, prior: float = 1.0, likelihood: float = 1.0) -> Density:
        """A function from one point to the log density and its gradient, with as little overhead as can be."""
        space, count, unused = self.space, len(self.names), np.empty(0)
        compiled = specialised(evaluate, space, unused, 1.0, 1.0, unused, unused, unused, unused)

        def value_and_gradient(point: np.ndarray) -> tuple[float, np.ndarray]:
            # The compiled code checks nothing, so the point is copied into an array of the right kind.
            arrays = np.empty(count), np.empty(count)
            arrays[0][:] = point
            return compiled(space, arrays[0], prior, likelihood, unused, unused, unused, arrays[1]), arrays[1]

        return value_and_gradient

    @property
    def reported(self) -> list[str]:
        """The names of all that varies in the posterior: the free parameters, and what follows from them."""
        baseline = self.likelihood.baseline
        form = [baseline.form.name] if baseline.form and baseline.form.name in self.names else []
        sizes = [*baseline.reported, self.size_quantity] if form or self.size_quantity in self.names else []
        names = [name for name in dict.fromkeys([*form, *sizes, *self.names]) if name not in self.held]
        renews_alone = len(self.likelihood.effects) == 1 and "p_perfect" in self.likelihood.slots
        if renews_alone and baseline.name == "weibull" and names and self.held.get("p_perfect") != 0:
            names.append("time_between_perfect")
        return names

    def values(self, theta: np.ndarray) -> dict[str, np.ndarray]:
        """Each reported quantity at each row of theta."""
        return {name: self.likelihood.value(name, theta) for name in self.reported}

    def values_at(self, coordinates: np.ndarray) -> dict[str, np.ndarray]:
        return self.values(self.evaluate(coordinates, prior=0, likelihood=0).theta)

    def coordinates_of(self, values: Mapping[str, np.ndarray], fill: np.ndarray) -> np.ndarray:
        """The coordinates of parameter values. Those not given keep their coordinates in `fill`."""
        points, size = fill.copy(), self.space.size
        for index, axis in enumerate(self.space.axes):
            if self.names[index] in values:
                position = np.clip(to_line(values[self.names[index]], axis["low"], axis["high"]), -1e300, 1e300)
                points[:, index] = (position - axis["centre"]) / axis["spread"]
        if size.free and self.size_quantity in values:
            outputs = self.evaluate(points, prior=0, likelihood=0).outputs
            with np.errstate(all="ignore"):
                clipped = np.log(values[self.size_quantity])
                edges = np.log(-np.expm1(-size.sharpness * np.array([clipped - size.low, size.high - clipped])))
                position = clipped + (edges[0] - edges[1]) / size.sharpness
                points[:, -1] = (position - outputs[:, RIDGE_CENTRE]) / outputs[:, RIDGE_WIDTH]
        return points

    def prior_coordinates(self, count: int, rng: np.random.Generator, *, even: bool = False) -> np.ndarray:
        """Draws from the prior; for a parameter whose prior is improper, from a wide normal law."""
        fill = _IMPROPER_SPREAD * rng.standard_normal((count, len(self.names)))
        return self.coordinates_of(self.prior.draw(count, rng, even=even), fill)


def _size_quantity(likelihood: Likelihood, beliefs: Beliefs) -> str:
    """The one quantity through which the size takes its prior, once every name is known to be the model's."""
    known, spoken_of = likelihood.quantities, beliefs.quantities
    for name, place in spoken_of.items():
        if name not in known:
            raise InputError(f"{place}: the model ({likelihood.model}) has no {name}. {choices(name, known)}")
    sizes = [name for name in spoken_of if name in likelihood.baseline.sizes]
    if len(sizes) > 1:
        places = listing(f"{name} ({spoken_of[name]})" for name in sizes)
        raise InputError(f"The baseline's size is set more than once: by {places}. Keep one of these quantities.")
    return sizes[0] if sizes else likelihood.baseline.usual_size


def _check_steady_state(likelihood: Likelihood, held: Mapping[str, float]) -> None:
    for parameter in likelihood.parameters if likelihood.openings.is_steady else ():
        if held.get(parameter.name) == parameter.limits[0] and parameter.includes_bounds:
            raise InputError(
                f"--fix {parameter.name}=0 makes repairs minimal, which has no steady state. Use --start unknown-age."
            )


def _log_centre_and_precision(marginal: Marginal) -> tuple[float, float]:
    """Of a positive quantity. The narrowest expert sets the precision, so that no expert's peak gets bent."""
    logs = np.log(np.maximum([law.quantile(_ONE_SD) for law in marginal.laws], 1e-300))
    spread = (logs[:, 2] - logs[:, 0]).min() / 2
    return float(np.average(logs[:, 1], weights=marginal.weights)), float(spread**-2 if spread > 0 else 1e-4)
