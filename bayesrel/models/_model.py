"""A model, as plain data."""

from collections.abc import Mapping
from dataclasses import dataclass

from bayesrel._errors import InputError
from bayesrel._text import choices
from bayesrel.data._table import plain_word
from bayesrel.models._baselines import BASELINES
from bayesrel.models._effects import Effect, effect_named
from bayesrel.models.kernels._layout import ON_TREND

EVERY_KIND = "*"


@dataclass(frozen=True, init=False)
class RepairModel:
    """How a new system fails, and what repairs and preventive maintenance do to it.

    The intensity of failures is the baseline's hazard at a *virtual age*, which grows with time and is
    cut back by each action.

    Parameters
    ----------
    repair
        The effect of a repair: ``minimal``, ``perfect``, ``ara1``, ``ara-inf`` or ``brown-proschan``.
        By default ``ara-inf``, or ``minimal`` with the exponential baseline.
    baseline
        ``weibull`` or ``exponential``.
    pm
        The effect of preventive maintenance, or a dict of effects by kind of PM. By default ``ara-inf``.

    Examples
    --------
    >>> print(RepairModel("bp", pm="perfect"))
    brown-proschan repair, weibull baseline, perfect PM
    """

    repair: str
    baseline: str
    pm: tuple[tuple[str, str], ...]

    def __init__(
        self,
        repair: str | None = None,
        baseline: str = "weibull",
        *,
        pm: str | Mapping[str, str] | tuple[tuple[str, str], ...] | None = None,
    ) -> None:
        baseline = plain_word(str(baseline)).replace("_", "-")
        if baseline not in BASELINES:
            raise InputError(f"--baseline: unknown baseline {baseline!r}. {choices(baseline, BASELINES)}")
        if repair is None:
            repair = "ara-inf" if BASELINES[baseline].form else "minimal"
        fields = {"repair": effect_named(repair, "--model").name, "baseline": baseline, "pm": _pm_effects(pm)}
        for name, value in fields.items():
            object.__setattr__(self, name, value)
        self._check_constant_hazard()

    @property
    def _repair_effect(self) -> Effect:
        return effect_named(self.repair, "--model")

    def _check_constant_hazard(self) -> None:
        repair = self._repair_effect
        if BASELINES[self.baseline].form or repair.paced or repair.acts_on == ON_TREND:
            return
        for option, name in (("--model", self.repair), *(("--pm", effect) for _, effect in self.pm)):
            if name != "minimal" and not effect_named(name, option).paced:
                raise InputError(
                    f"{option} {name} cannot be identified with the {self.baseline} baseline: a constant hazard is "
                    f"the same at every age, so changing the age changes nothing. Use {option} minimal, or "
                    "--baseline weibull."
                )

    def __str__(self) -> str:
        pm = [f"{effect} {'PM' if kind == EVERY_KIND else kind}" for kind, effect in self.pm]
        return ", ".join([f"{self.repair} repair", f"{self.baseline} baseline", *pm])


def _pm_effects(pm: object) -> tuple[tuple[str, str], ...]:
    if pm is None:
        return ()
    if isinstance(pm, str):
        pm = {EVERY_KIND: pm}
    if not isinstance(pm, Mapping) and not (isinstance(pm, tuple) and all(isinstance(pair, tuple) for pair in pm)):
        raise InputError(f"--pm is {pm!r}. Give an effect's name, or a dict of them by kind of PM.")
    return tuple(sorted((pm_kind(kind), effect_named(effect, "--pm").name) for kind, effect in dict(pm).items()))


def pm_kind(name: object) -> str:
    """A kind of PM as a history's event column has it: `overhaul` is `pm-overhaul`."""
    word = plain_word(str(name)).replace("_", "-")
    return word if word in ("pm", EVERY_KIND) or word.startswith("pm-") else f"pm-{word}"
