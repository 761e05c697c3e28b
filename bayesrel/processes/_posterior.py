"""What samplers need of a posterior, whatever it is a posterior of. None of it needs PyMC."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayesrel._errors import BayesrelWarning, InputError
from bayesrel._jit._compile import specialised
from bayesrel._spelling import command, option
from bayesrel._text import choices
from bayesrel._threads import in_parts
from bayesrel.priors._parameter import ModelParameter, SavedLaws
from bayesrel.priors._prior_set import PriorSet
from bayesrel.priors.experts._panel import is_among
from bayesrel.priors.experts._units import in_time_unit
from bayesrel.priors.laws._domain import unconstrained
from bayesrel.processes._axes import AXIS, LOG_BORROWED, LOG_JACOBIAN, LOG_LIKELIHOOD, LOG_PRIOR, OUTPUTS, RIDGE_WIDTH
from bayesrel.processes._density import DENSITIES, PackedPosterior, evaluate_rows
from bayesrel.processes._likelihood import Likelihood

Density = Callable[[np.ndarray], tuple[float, np.ndarray]]

ONE_SD = [0.1587, 0.5, 0.8413]
_IMPROPER_SPREAD = 1.5


class NothingToFitError(InputError):
    """There is nothing to fit, since every parameter is held."""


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
    def log_unconstrained_prior(self) -> np.ndarray:
        """The prior density of the parameters' logs and logits, up to a constant. It does not depend on units.

        A borrowed record's term is part of it.
        """
        unconstrained = self.log_prior + self.log_jacobian - np.log(self.outputs[:, RIDGE_WIDTH])
        return np.asarray(unconstrained + self.outputs[:, LOG_BORROWED])

    @property
    def log_jacobian(self) -> np.ndarray:
        return self.outputs[:, LOG_JACOBIAN]

    def take(self, rows: np.ndarray) -> "Evaluation":
        return Evaluation(*(values[rows] for values in vars(self).values()))

    def joined(self, other: "Evaluation") -> "Evaluation":
        return Evaluation(*map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True)))


class Posterior(ABC):
    """An unnormalised posterior over `names`, the free parameters. Its integral is the evidence."""

    likelihood: Likelihood
    space: PackedPosterior
    ridge_quantity: str | None = None  # the free parameter, if any, that has the last coordinate and no slot
    is_compiled_whole = True  # whether `space` holds all of the density
    unit_notes: Sequence[BayesrelWarning] = ()

    def __init__(
        self,
        likelihood: Likelihood,
        prior_set: PriorSet,
        parameters: Sequence[ModelParameter],
        other_sizes: Sequence[ModelParameter] = (),
    ) -> None:
        self.likelihood, self.prior_set = likelihood, prior_set
        self.parameters = [prior_set.as_saved(parameter) for parameter in parameters]
        self.other_sizes = [prior_set.as_saved(parameter) for parameter in other_sizes]
        self.prior, self.held = prior_set.resolve(self.parameters, self.other_sizes)
        self.free = [parameter for parameter in self.parameters if parameter.name not in self.held]
        self.names = [parameter.name for parameter in self.free]

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.likelihood, self.prior_set)

    def _in_time_unit(self, likelihood: Likelihood, prior_set: PriorSet) -> PriorSet:
        """Put each opinion in the record's unit, once every name is known to be the model's."""
        for name, place in prior_set.quantities.items():
            if not is_among(name, known := likelihood.quantities):
                raise InputError(f"{place}: the model ({likelihood.model}) has no {name}. {choices(name, known)}")
        panel, self.unit_notes = in_time_unit(prior_set.panel, likelihood.data.time_unit, likelihood.time_power)
        return replace(prior_set, panel=panel)

    @property
    def prior_warnings(self) -> list[BayesrelWarning]:
        """What was assumed, or is doubtful, in laying the priors over the model."""
        notes = (note for group in self.prior.groups for note in group.notes)
        return list({str(note): note for note in (*self.unit_notes, *notes)}.values())

    @property
    def warnings(self) -> list[BayesrelWarning]:
        """The warnings of the likelihood and of the priors."""
        return [*self.likelihood.warnings, *self.prior_warnings]

    def under(self, prior_set: PriorSet) -> "Posterior":
        """Return the posterior of the same likelihood under other priors."""
        return self.likelihood.posterior(prior_set)

    def laws_to_save(self) -> dict[str, SavedLaws]:
        """Return every prior in use, and every one that takes over `under` a part of the priors."""
        return {
            parameter.name: self.prior_set.laws_to_save(parameter)
            for parameter in (*self.parameters, *self.other_sizes)
        }

    @property
    @abstractmethod
    def reported(self) -> list[str]:
        """The names of all that varies in the posterior: the free parameters, and what follows from them."""

    @abstractmethod
    def tails(self, parameter: ModelParameter) -> Mapping[str, tuple[float, float]]:
        """Return pairs of far and farther values, between which the likelihood must fall if a prior is improper."""

    @property
    def work(self) -> int:
        """The cost of the density, as the likelihood's `work` counts it."""
        return int(self.likelihood.work)

    @property
    def gradient_work(self) -> int:
        """The work that one evaluation with its gradient takes."""
        return self.work

    @property
    def scouting_space(self) -> PackedPosterior | None:
        """A cheaper stand-in on which to search for modes, if points far from them cost much more than near ones."""
        return None

    def _held_and_axes(self) -> tuple[np.ndarray, np.ndarray]:
        """Return theta with the held values in place, and an axis for each free parameter that has a slot."""
        slots, theta = self.likelihood.slots, np.zeros(self.likelihood.length)
        for name in self.held.keys() & slots.keys():
            theta[slots[name]] = self.held[name]
        return theta, np.array([self._axis(free) for free in self.free if free.name in slots], dtype=AXIS)

    def require_free(self) -> None:
        if not self.names:
            raise NothingToFitError(
                f"Every parameter is held, so there is nothing to fit. Free one of those in {option('fixed')}, or use "
                f"{command('mle')}."
            )

    def _axis(self, parameter: ModelParameter) -> tuple[int, float, float, float, float]:
        marginal = self.prior.marginals[parameter.name]
        low, high = marginal.support
        centre, spread = 0.0, 1.0
        if marginal.proper:
            below, centre, above = unconstrained(marginal.quantile(ONE_SD), low, high)
            spread = (above - below) / 2
        elif parameter.default is not None:
            centre = float(unconstrained(parameter.default.quantile(0.5), low, high))
        if not math.isfinite(centre + spread) or spread == 0:
            centre, spread = 0.0, 1.0
        return self.likelihood.slots[parameter.name], low, high, centre, spread

    def evaluate(
        self,
        coordinates: np.ndarray,
        *,
        prior: float = 1.0,
        likelihood: float = 1.0,
        space: PackedPosterior | None = None,
    ) -> Evaluation:
        """Return the density at each row of `coordinates`, with the prior and likelihood raised to the given powers."""
        rows = len(coordinates)
        widths = self.likelihood.length, OUTPUTS, len(self.space.prior.components)
        found = Evaluation(np.empty(rows), *(np.zeros((rows, width)) for width in widths))
        points = np.array(coordinates, dtype=float, order="C")

        def fill(part: slice) -> None:
            results = (result[part] for result in vars(found).values())
            evaluate_rows(space or self.space, points[part], (float(prior), float(likelihood)), *results)

        in_parts(fill, rows, self.work + len(self.space.prior.factors) // 4)
        return found

    def density(self, *, prior: float = 1.0, likelihood: float = 1.0) -> Density:
        """Return a function from one point to the log density and its gradient, with as little overhead as can be."""
        return density_in(self.space, len(self.names), prior, likelihood)

    def values(self, theta: np.ndarray) -> dict[str, np.ndarray]:
        """Return each reported quantity at each row of theta."""
        return {name: self.likelihood.value(name, theta) for name in self.reported}

    def values_at(self, coordinates: np.ndarray) -> dict[str, np.ndarray]:
        return self.values(self.evaluate(coordinates, prior=0, likelihood=0).theta)

    def coordinates_of(self, values: Mapping[str, np.ndarray], fill: np.ndarray) -> np.ndarray:
        """Return the coordinates of parameter values. Those not given keep their coordinates in `fill`."""
        points = fill.copy()
        for index, axis in enumerate(self.space.axes):
            if self.names[index] in values:
                position = np.clip(unconstrained(values[self.names[index]], axis["low"], axis["high"]), -1e300, 1e300)
                points[:, index] = (position - axis["centre"]) / axis["spread"]
        return points

    def prior_coordinates(self, count: int, rng: np.random.Generator, *, even: bool = False) -> np.ndarray:
        """Draw coordinates from the prior; for a parameter whose prior is improper, from a wide normal law."""
        fill = _IMPROPER_SPREAD * rng.standard_normal((count, len(self.names)))
        return self.coordinates_of(self.prior_draws(count, rng, even=even), fill)

    def prior_draws(self, count: int, rng: np.random.Generator, *, even: bool = False) -> dict[str, np.ndarray]:
        """Draw each free parameter whose prior is proper."""
        return self.prior.draw(count, rng, even=even)

    def hints(self, rng: np.random.Generator) -> np.ndarray | None:
        """Return points in a mode that a search from the prior could miss; or None."""
        return None


def density_in(space: PackedPosterior, count: int, prior: float, likelihood: float) -> Density:
    """Return the density of `count` coordinates, with the prior and the likelihood raised to the given powers."""
    unused = np.empty(0)
    compiled = specialised(DENSITIES[type(space)], space, unused, 1.0, 1.0, unused, unused, unused, unused)

    def value_and_gradient(point: np.ndarray) -> tuple[float, np.ndarray]:
        # The compiled code checks nothing, so the point is copied into an array of the right kind.
        arrays = np.empty(count), np.empty(count)
        arrays[0][:] = point
        return compiled(space, arrays[0], prior, likelihood, unused, unused, unused, arrays[1]), arrays[1]

    return value_and_gradient


def variable_name(name: str) -> str:
    """Return a quantity's name in PyMC and ArviZ. In netCDF a slash would start a group."""
    return name.replace("/", "\u2215").replace("::", ":")
