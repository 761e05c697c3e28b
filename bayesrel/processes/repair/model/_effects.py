"""The built-in effects of a repair or a PM."""

import math
import re
from typing import Any

import numpy as np

from bayesrel._errors import InputError
from bayesrel._text import choices
from bayesrel.processes.repair.model._pieces import Effect, Parameter

LONGEST_MEMORY = 200


class Minimal(Effect):
    meaning = "as bad as old"


class Perfect(Effect):
    meaning, renews = "as good as new", True

    def renewal_chance(self, count: Any) -> Any:
        return 1.0


class AgeReduction(Effect):
    """Doyen and Gaudoin's arithmetic reduction of age, ARA. Memories of 1 and of all are Kijima's types I and II."""

    parameters = (Parameter("rho", -math.inf, 1, default="uniform(0, 1)", includes_bounds=True),)

    def __init__(self, memory: int | None) -> None:
        self.name, self.memory = f"ara{memory or '-inf'}", memory
        self.meaning = (
            "A {action} undoes {value} of the recent ageing" if memory else "A {action} takes away {value} of the age"
        )

    def age_after(self, age: Any, count: Any, rho: Any) -> Any:
        return (1 - rho) * age


class IntensityReduction(AgeReduction):
    """Doyen and Gaudoin's arithmetic reduction of intensity, ARI, which acts on what wear has added."""

    def __init__(self, memory: int | None) -> None:
        self.name, self.memory = f"ari{memory or '-inf'}", memory
        self.meaning = "A {action} takes away {value} of the intensity that wear has added"


class BrownProschan(Effect):
    parameters = (Parameter("p_perfect", 0, 1, includes_bounds=True),)
    meaning = "The chance that a {action} makes the system as good as new is {value}"

    def renewal_chance(self, count: Any, p_perfect: Any) -> Any:
        return p_perfect


class QuasiRenewal(Effect):
    """Quasi-renewal: after `k` actions the pace is `pace ** k`."""

    name, parameters = "qr", (Parameter("pace", default="lognormal(0, 0.5)"),)
    meaning = "A {action} renews the system but changes how fast it ages, by the factor {value}; above 1 is faster"

    def renewal_chance(self, count: Any, pace: Any) -> Any:
        return 1.0

    def pace_factor(self, count: Any, pace: Any) -> Any:
        return pace


class LogQuasiRenewal(QuasiRenewal):
    """Quasi-renewal that fades: after `k` actions the pace is `pace ** log(k + 1)`."""

    name = "gqr-log"

    def pace_factor(self, count: Any, pace: Any) -> Any:
        return pace ** np.log(1 + 1 / count)


class RootQuasiRenewal(QuasiRenewal):
    """Quasi-renewal that fades: after `k` actions the pace is `pace ** sqrt(k)`."""

    name = "gqr-sqrt"

    def pace_factor(self, count: Any, pace: Any) -> Any:
        return pace ** (np.sqrt(count) - np.sqrt(count - 1))


class TrendRenewal(Effect):
    """Lindqvist's trend-renewal process: the baseline is a trend, along which gaps have a Weibull law."""

    name, parameters = "trp", (Parameter("renewal_shape"),)
    meaning = "Gaps about the trend have the shape {value}; above 1, a {action} gives some respite"


EFFECTS: dict[str, Effect] = {
    effect.name: effect
    for effect in (
        *(Minimal(), Perfect(), AgeReduction(1), AgeReduction(None), BrownProschan()),
        *(QuasiRenewal(), LogQuasiRenewal(), RootQuasiRenewal()),
        *(IntensityReduction(1), IntensityReduction(None), TrendRenewal()),
    )
}
_OTHER_NAMES = {"kijima1": "ara1", "kijima2": "ara-inf", "bp": "brown-proschan"}
_OTHER_NAMES |= dict.fromkeys(("abao", "nhpp", "power-law"), "minimal") | dict.fromkeys(("agan", "renewal"), "perfect")


def built_in_effect(name: object) -> Effect | None:
    """Return a built-in effect by any of its names, or None."""
    word = re.sub(r"[\s_]+", "-", str(name).strip().lower())
    if numbered := re.fullmatch(r"(ara|ari)([1-9][0-9]{0,9})", word):
        return (AgeReduction if numbered[1] == "ara" else IntensityReduction)(int(numbered[2]))
    return EFFECTS.get(_OTHER_NAMES.get(word, word))


def effect_named(name: object, argument: str) -> Effect:
    """Return the effect of a name, or refuse it. `argument` is where the name was given."""
    if (effect := built_in_effect(name)) is None:
        raise InputError(f"{argument}: unknown effect {name!r}. {choices(str(name).lower(), EFFECTS)}")
    if (effect.memory or 0) > LONGEST_MEMORY:
        raise InputError(
            f"{argument}: {effect.name} remembers over {LONGEST_MEMORY} actions. Use {effect.name[:3]}-inf."
        )
    return effect
