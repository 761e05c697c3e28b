"""The classes from which baselines and effects are written, in the package and outside it."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from bayesrel._errors import InputError
from bayesrel.priors._parameter import ModelParameter
from bayesrel.priors.laws._domain import Domain
from bayesrel.priors.laws._laws import Distribution
from bayesrel.priors.laws._spec import parse_spec

_WIDE_LOG_SD, _LOG_SD, _SD = 3.0, 0.7, 2.0


@dataclass(frozen=True)
class Parameter:
    """A parameter of a `Baseline` or an `Effect`.

    Parameters
    ----------
    name
        In lower case, as priors and results will have it.
    low, high
        Its range: by default, above zero.
    time_power
        Its unit, as a power of the time unit: 1 for a life, -1 for a rate, 0 for a pure number.
    default
        Its default prior: ``lognormal``, ``normal``, ``gamma`` or ``uniform``; for a pure number, also ``beta``.
        Times are in typical gaps between failures, so that the prior follows the record's unit. Without one, it is
        uniform between two bounds, and otherwise a wide log-normal or normal law.
    includes_bounds
        Whether it may equal `low` or `high`, as an efficiency may be 0 or 1.

    Examples
    --------
    >>> print(Parameter("rate", time_power=-1).default_for(typical_gap=100))
    lognormal(-4.605, 3)
    """

    name: str
    low: float = 0.0
    high: float = math.inf
    _: KW_ONLY
    time_power: int = 0
    default: str | None = None
    includes_bounds: bool = False

    def __post_init__(self) -> None:
        if not re.fullmatch("[a-z][a-z0-9_]*", str(self.name)) or self.name in ("age", "count") or "_pm" in self.name:
            raise InputError(f"A parameter cannot be called {self.name!r}. Use lower-case letters, digits and _.")
        if not self.low < self.high:
            raise InputError(f"The parameter {self.name} has no values from {self.low} to {self.high}. Swap them.")
        if self.time_power and not {self.low, self.high} <= {0, math.inf, -math.inf}:
            raise InputError(f"The parameter {self.name} has a unit, so a bound would change with it. Use 0 or inf.")
        self.default_for(1.0)

    def default_for(self, typical_gap: float) -> Distribution:
        """Return the default prior, in a record whose failures come this far apart."""
        law, unit = parse_spec(self.default or self._usual_default()), typical_gap**self.time_power
        if not isinstance(law, Distribution) or not law.proper or (law.family == "beta" and self.time_power):
            raise InputError(f"The default of {self.name} is {self.default}. Give lognormal, normal, gamma or uniform.")
        return law.scaled(unit) if self.time_power else law

    def _usual_default(self) -> str:
        if math.isfinite(self.high - self.low):
            return f"uniform({self.low}, {self.high})"
        if self.low < 0:
            return f"normal({min(max(self.low, 0.0), self.high)}, {_SD})"
        return f"lognormal({math.log(max(2 * self.low, 1))}, {_WIDE_LOG_SD if self.time_power else _LOG_SD})"


def in_model(parameter: Parameter, typical_gap: float | None, suffix: str = "") -> ModelParameter:
    """Return the parameter as priors see it. Without a record, one that has a unit has no default."""
    default = None if typical_gap is None and parameter.time_power else parameter.default_for(typical_gap or 1.0)
    # Experts' bounds become gamma or log-normal laws, which begin at zero, and are then cut.
    low = 0.0 if parameter.low > 0 and parameter.high == math.inf else parameter.low
    usual_low = default.support[0] if default and low < default.support[0] and parameter.high < math.inf else None
    domain = Domain(low, parameter.high, usual_low, is_rate=parameter.name == "rate")
    limits = (parameter.low if parameter.low > low else -math.inf, math.inf)
    return ModelParameter(
        parameter.name + suffix, domain, default, limits, parameter.includes_bounds, time_power=parameter.time_power
    )


class Piece:
    """A part of a model. Two are equal if they have one class and the same attributes."""

    name: str
    parameters: Sequence[Parameter] = ()

    def __init_subclass__(cls) -> None:
        if "name" not in vars(cls):
            cls.name = re.sub("(?<=[a-z0-9])(?=[A-Z])", "-", cls.__name__).lower().strip("_")

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash((type(self), self.name))

    def __repr__(self) -> str:
        return self.name


class Baseline(Piece, ABC):
    """The life of a new system. Write a subclass, and give it to `RepairModel`.

    It needs `parameters` and `cumulative_hazard`. The library finds the hazard and all derivatives, by calling the
    methods once with symbols. So write them with arithmetic, NumPy and `scipy.special`, with ``np.where`` for ``if``.
    Each takes the parameters by name.

    Attributes
    ----------
    name : str
        For results and saved fits. By default, the class's.
    parameters : sequence of Parameter
        Any number. The first is a positive one that sets how often it fails, such as a scale or a rate.
    rises_above : tuple, optional
        A parameter's name, and the value above which the hazard rises at every age: ``("shape", 1)`` for Weibull.
        Findings then speak of that parameter, and ARI repair, which needs a rising hazard, is allowed.
    always_fails_above : tuple, optional
        The like, if below some value a system may never fail. A steady state needs it to be above.
    remark : str
        A sentence for the findings on wear.

    See Also
    --------
    check_model : Test a new baseline.

    Examples
    --------
    >>> import numpy as np, bayesrel as br
    >>> class LogLogistic(br.Baseline):
    ...     parameters = (br.Parameter("scale", time_power=1), br.Parameter("shape"))
    ...
    ...     def cumulative_hazard(self, age, scale, shape):
    ...         return np.log1p((age / scale) ** shape)
    >>> print(br.RepairModel("perfect", LogLogistic()))
    perfect repair, log-logistic baseline
    """

    rises_above: tuple[str, float] | None = None
    always_fails_above: tuple[str, float] | None = None
    remark: str = ""

    @abstractmethod
    def cumulative_hazard(self, age: Any, *parameters: Any, **by_name: Any) -> Any:
        """Return ``H(age) = -log R(age)``, which is zero at age zero and never falls."""

    def log_hazard(self, age: Any, *parameters: Any, **by_name: Any) -> Any:
        """Optional: ``log H'(age)``, where differentiating `cumulative_hazard` would lose digits."""

    def inverse_cumulative_hazard(self, amount: Any, *parameters: Any, **by_name: Any) -> Any:
        """Optional: the age at which H reaches `amount`.

        Where H is a power of the first parameter, this makes simulation quicker. Elsewhere it must itself be such a
        power, and lets experts speak of ``reliability[AGE]``.
        """

    def quantities(self, *parameters: Any, **by_name: Any) -> Mapping[str, Any]:
        """Optional: quantities such as ``mttf`` that experts may speak of, in place of the first parameter.

        Each must be a power of that parameter, times any function of the others. All but ``b10`` are reported.
        """
        return {}


class Effect(Piece):
    """What a repair or a PM does to a system. Write a subclass, and give it to `RepairModel`.

    Override any of the three methods, written as for `Baseline`. In each, `count` is 1 for the first action of this
    kind since the system was new, or its window opened. As a PM's effect, its parameters' names end in ``_pm``.

    Attributes
    ----------
    name : str
        For results and saved fits. By default, the class's.
    parameters : sequence of Parameter
        Any number, or none.
    memory : int, optional
        How many of the latest intervals between actions it reaches. By default, the whole age.
    renews : bool
        Whether it also returns the pace, and all counts, to those of a new system.
    meaning : str
        For the findings: a sentence with the fields ``{action}`` and ``{value}``, which is the first parameter's.
        Without parameters: the state in which it leaves a system.

    See Also
    --------
    check_model : Test a new effect.

    Examples
    --------
    >>> import numpy as np, bayesrel as br
    >>> class Tiring(br.Effect):
    ...     parameters = (br.Parameter("rho", 0, 1),)
    ...
    ...     def age_after(self, age, count, rho):
    ...         return age * (1 - rho / np.sqrt(count))
    >>> print(br.RepairModel(Tiring()))
    tiring repair, weibull baseline
    """

    memory: int | None = None
    renews: bool = False
    meaning: str = ""

    def age_after(self, age: Any, count: Any, *parameters: Any, **by_name: Any) -> Any:
        """Return what is left of the virtual `age` within its memory. By default, all."""
        return age

    def renewal_chance(self, count: Any, *parameters: Any, **by_name: Any) -> Any:
        """Return the probability that the age returns to zero instead, which the record does not show.

        By default, none.
        """
        return 0.0

    def pace_factor(self, count: Any, *parameters: Any, **by_name: Any) -> Any:
        """Return the factor on the pace at which the system ages from then on. By default, 1."""
        return 1.0


def probe_of(piece: Piece) -> list[float]:
    """Return a piece's results at a few fixed points, by which a later change to a user's class shows."""
    values = {
        parameter.name: in_model(parameter, 1.0).law(parameter.default_for(1.0)).quantile(0.6)
        for parameter in piece.parameters
    }
    if isinstance(piece, Baseline):
        return [float(piece.cumulative_hazard(np.float64(age), **values)) for age in (0.1, 1, 7)]
    assert isinstance(piece, Effect)
    found = [float(piece.memory or 0), float(piece.renews)]
    for age, count in np.array([(0.1, 1), (1, 2), (7, 5)]):
        found += [
            piece.age_after(age, count, **values),
            piece.renewal_chance(count, **values),
            piece.pace_factor(count, **values),
        ]
    return [*map(float, found)]
