"""Effects: what a repair or a PM does to a system."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace

from bayesrel._errors import InputError
from bayesrel._text import choices
from bayesrel.models.kernels._layout import ON_AGE, ON_INTENSITY, ON_TREND, WHOLE_PAST
from bayesrel.priors._beliefs import Parameter
from bayesrel.priors._elicit import Domain
from bayesrel.priors._laws import Distribution

Response = tuple[float, float, float, float, float, float]

_LONGEST_MEMORY = 200


@dataclass(frozen=True)
class Effect:
    """What one kind of action does.

    Attributes
    ----------
    response
        From (the parameter's value, how many such actions there have been): the share of age that is kept,
        the step in the log of the pace, and the chance that the age returns to zero; each followed by its slope.
    meaning
        For findings: a sentence with the fields `action` and `value`; or, without a parameter, the system's state.
    memory
        How many of the latest pieces of age it reaches.
    renews
        Whether it also returns the pace, and all counts, to those of a new system.
    branching
        Whether its chance can lie between 0 and 1.
    paced
        Whether it changes the pace.
    """

    name: str
    response: Callable[[float, float], Response]
    meaning: str
    parameter: Parameter | None = None
    memory: int = WHOLE_PAST
    renews: bool = False
    branching: bool = False
    paced: bool = False
    acts_on: int = ON_AGE
    aliases: tuple[str, ...] = ()

    @property
    def is_share(self) -> bool:
        """Whether its parameter runs from 0, for no effect, to 1."""
        return self.parameter is not None and self.parameter.domain.high == 1


_UNIFORM = Distribution("uniform", (0.0, 1.0))
RHO = Parameter("rho", Domain(-math.inf, 1.0, usual_low=0.0), _UNIFORM, includes_bounds=True)
_P_PERFECT = Parameter("p_perfect", Domain(0.0, 1.0), _UNIFORM, includes_bounds=True)
_PACE = Parameter("pace", Domain(), Distribution("lognormal", (0.0, 0.5)))
_RENEWAL_SHAPE = Parameter("renewal_shape", Domain(), Distribution("lognormal", (0.0, 0.7)))


def _leave(value: float, count: float) -> Response:
    return 1.0, 0.0, 0.0, 0.0, 0.0, 0.0


def _renew(value: float, count: float) -> Response:
    return 1.0, 0.0, 0.0, 0.0, 1.0, 0.0


def _reduce(rho: float, count: float) -> Response:
    return 1 - rho, -1.0, 0.0, 0.0, 0.0, 0.0


def _renew_by_chance(p_perfect: float, count: float) -> Response:
    return 1.0, 0.0, 0.0, 0.0, p_perfect, 1.0


def _quasi_renew(pace: float, count: float) -> Response:
    return 1.0, 0.0, math.log(pace), 1 / pace, 1.0, 0.0


def _quasi_renew_log(pace: float, count: float) -> Response:
    power = math.log1p(1 / count)
    return 1.0, 0.0, power * math.log(pace), power / pace, 1.0, 0.0


def _quasi_renew_sqrt(pace: float, count: float) -> Response:
    power = math.sqrt(count) - math.sqrt(count - 1)
    return 1.0, 0.0, power * math.log(pace), power / pace, 1.0, 0.0


_PACED = "A {action} renews the system but changes how fast it ages, by the factor {value}; above 1 is faster"
_CALMED = "A {action} takes away {value} of the intensity that wear has added"
_TRENDED = "Gaps about the trend have the shape {value}; above 1, a {action} gives some respite"

EFFECTS = {
    effect.name: effect
    for effect in (
        Effect("minimal", _leave, "as bad as old", aliases=("abao", "nhpp", "power-law")),
        Effect("perfect", _renew, "as good as new", renews=True, aliases=("agan", "renewal")),
        Effect("ara1", _reduce, "A {action} undoes {value} of the recent ageing", RHO, 1, aliases=("kijima1",)),
        Effect("ara-inf", _reduce, "A {action} takes away {value} of the age", RHO, aliases=("kijima2",)),
        Effect(
            "brown-proschan",
            _renew_by_chance,
            "The chance that a {action} makes the system as good as new is {value}",
            _P_PERFECT,
            branching=True,
            aliases=("bp",),
        ),
        Effect("qr", _quasi_renew, _PACED, _PACE, paced=True),
        Effect("gqr-log", _quasi_renew_log, _PACED, _PACE, paced=True),
        Effect("gqr-sqrt", _quasi_renew_sqrt, _PACED, _PACE, paced=True),
        Effect("ari1", _reduce, _CALMED, RHO, 1, acts_on=ON_INTENSITY),
        Effect("ari-inf", _reduce, _CALMED, RHO, acts_on=ON_INTENSITY),
        Effect("trp", _leave, _TRENDED, _RENEWAL_SHAPE, acts_on=ON_TREND),
    )
}


def effect_named(name: object, option: str) -> Effect:
    """Look up an effect by any of its names. One whose name ends in 1 comes with any memory."""
    word = re.sub(r"[\s_]+", "-", str(name).strip().lower())
    for effect in EFFECTS.values():
        if word in (effect.name, *effect.aliases):
            return effect
    if (numbered := re.fullmatch(r"([a-z-]+)([1-9][0-9]{0,9})", word)) and numbered[1] + "1" in EFFECTS:
        if int(numbered[2]) > _LONGEST_MEMORY:
            raise InputError(f"{option}: {word} remembers over {_LONGEST_MEMORY} actions. Use {numbered[1]}-inf.")
        return replace(EFFECTS[numbered[1] + "1"], name=word, memory=int(numbered[2]), aliases=())
    raise InputError(f"{option}: unknown effect {name!r}. {choices(word, EFFECTS)}")
