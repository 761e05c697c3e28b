"""A model's parameter, as priors see it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from bayesrel._errors import InputError
from bayesrel._spelling import entry
from bayesrel.priors._names import age_in
from bayesrel.priors.laws._domain import Domain
from bayesrel.priors.laws._laws import CutLaw, Distribution
from bayesrel.priors.laws._spec import Opinion, law_of


class SavedLaws(NamedTuple):
    """A parameter's priors as a saved fit holds them: its default, and the law that each opinion of it came to."""

    default: Distribution | None
    of_opinions: tuple[tuple[Opinion, CutLaw], ...] = ()


@dataclass(frozen=True)
class ModelParameter:
    """A parameter as priors see it."""

    name: str
    domain: Domain
    default: Distribution | None  # None where there is no record to take a time unit from
    limits: tuple[float, float] = (-math.inf, math.inf)  # what this model allows of the domain
    includes_bounds: bool = False
    saved_laws: tuple[tuple[Opinion, CutLaw], ...] = ()
    time_power: float | None = 0  # its unit, as `TimePower` has it
    in_doubt: Distribution | None = None  # stands in for a default that it lacks, should its prior be wrong

    @property
    def shared_name(self) -> str:
        """The name that stands for all parameters of its kind: `initial_age` for `initial_age[A]`."""
        return self.name.partition("[")[0]

    @property
    def range(self) -> tuple[float, float]:
        return max(self.domain.low, self.limits[0]), min(self.domain.high, self.limits[1])

    def law(self, opinion: Opinion) -> CutLaw:
        return dict(self.saved_laws).get(opinion) or law_of(opinion, self.domain).cut(*self.limits)

    def check(self, value: float) -> float:
        low, high = self.range
        is_certain = value == 1 and age_in(self.name) is not None
        if not low <= value <= high or is_certain or (value == self.domain.low and not self.includes_bounds):
            raise InputError(f"{entry('fixed', self.name)} is {value:g}. Give a value {Domain(low, high)}.")
        return value
