"""A model, as plain data."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel._text import choices
from bayesrel.data._words import plain_word
from bayesrel.processes.repair.kernels._layout import ON_AGE, ON_INTENSITY, ON_TREND
from bayesrel.processes.repair.model._baselines import BASELINES
from bayesrel.processes.repair.model._effects import built_in_effect, effect_named
from bayesrel.processes.repair.model._pieces import Baseline, Effect, Piece
from bayesrel.processes.repair.model._starts import STARTS, check_start
from bayesrel.processes.repair.model._traced import TracedBaseline, TracedEffect, traced_baseline, traced_effect

EffectSource: TypeAlias = str | Effect | type[Effect]
Kind = TypeVar("Kind", bound=Piece)

EVERY_KIND = "*"


class Unchosen(str):
    """The name of the usual repair effect, where the user chose none. A table of lives or counts puts in its own."""


@dataclass(frozen=True, init=False)
class RepairModel:
    """How a new system fails, and what repairs and preventive maintenance do to it.

    The intensity of failures is the baseline's hazard at a *virtual age*, which grows with time and is
    cut back by each action.

    Parameters
    ----------
    repair
        The effect of a repair: ``minimal``, ``perfect``, ``ara1``, ``ara2``, ..., ``ara-inf``, ``brown-proschan``,
        ``qr``, ``gqr-log``, ``gqr-sqrt``, ``ari1``, ..., ``ari-inf`` or ``trp``. By default ``ara-inf``, or
        ``minimal`` with the exponential baseline. Or your own `Effect`. A table of lives has no repairs, and under
        one of counts they are minimal.
    baseline
        ``weibull``, ``exponential``, ``log-linear``, ``gamma``, ``lognormal`` or ``bathtub``; or your own `Baseline`.
    pm
        The effect of preventive maintenance, or a dict of effects by kind of PM. By default ``ara-inf``.
    start
        What is known when the record opens: ``new``, ``known-age``, ``unknown-age``, ``stationary`` or
        ``stationary-repaired``. By default ``known-age`` if the record has start rows, else ``new``.
    initial_age
        Where the first virtual age is a parameter: ``shared`` by all systems, or ``per-system``.
        By default shared, unless the known ages differ.
    covariates, factors
        Columns of the history that multiply the intensity by ``exp(coefficient · x)``. Factors are
        categories even when written as numbers. Either may change within a system.
    fleet
        Give each system its own log-normal multiplier, with the shared spread ``fleet_sd``.
    drift
        Multiply the intensity by a level that drifts from failure to failure: one for the whole ``fleet``, or one
        for each ``system``. The parameter ``drift`` is the share of the past that each failure makes it forget.
    mode
        The failure mode to analyse. It is exposed for the whole record. `fit_modes` fits them all.
    other_repairs
        What the repair of another mode does to this one: nothing, by default; or any effect of a PM, whose parameters
        then end in ``_other``.

    Examples
    --------
    >>> print(RepairModel("bp", pm="perfect"))
    brown-proschan repair, weibull baseline, perfect PM
    """

    repair: str | Effect
    baseline: str | Baseline
    pm: tuple[tuple[str, str | Effect], ...]
    start: str | None
    initial_age: str | None
    covariates: tuple[str, ...]
    factors: tuple[str, ...]
    fleet: bool
    drift: str | None
    mode: str | None
    other_repairs: str | Effect

    def __init__(
        self,
        repair: EffectSource | None = None,
        baseline: str | Baseline | type[Baseline] = "weibull",
        *,
        pm: EffectSource | Mapping[str, EffectSource] | tuple[tuple[str, EffectSource], ...] | None = None,
        start: str | None = None,
        initial_age: str | None = None,
        covariates: str | Sequence[str] = (),
        factors: str | Sequence[str] = (),
        fleet: bool = False,
        drift: str | None = None,
        mode: str | None = None,
        other_repairs: EffectSource = "minimal",
    ) -> None:
        object.__setattr__(
            self, "baseline", _own_piece_of_kind(baseline, Baseline) or _choice(option("baseline"), baseline, BASELINES)
        )
        if repair is None or isinstance(repair, Unchosen):
            repair = Unchosen("minimal" if baseline_of(self).is_constant else "ara-inf")
        if mode is not None and not str(mode).strip():
            raise InputError(f"{option('mode')} is empty. Name a failure mode.")
        if not isinstance(fleet, bool):
            raise InputError(f"fleet is {fleet!r}. Give true or false.")
        fields = {
            "repair": repair if isinstance(repair, Unchosen) else _checked_effect(repair, option("repair")),
            "pm": _pm_effects(pm),
            "start": None if start is None else _choice(option("start"), start, STARTS),
            "initial_age": initial_age and _choice(option("initial_age"), initial_age, ("shared", "per-system")),
            "covariates": _columns(option("covariates"), covariates),
            "factors": _columns(option("factors"), factors),
            "fleet": fleet,
            "drift": None if drift is None else _choice(option("drift"), drift, ("fleet", "system")),
            "mode": None if mode is None else str(mode).strip(),
            "other_repairs": _checked_effect(other_repairs, option("other_repairs")),
        }
        for name, value in fields.items():
            object.__setattr__(self, name, value)
        if self.drift and fleet:
            raise InputError(
                f"{option('drift')} and {option('fleet', True)} each give the systems a level. Keep one: "
                f"{option('drift', 'system')} also lets systems differ."
            )
        self._check_constant_hazard()
        check_start(self.start or "new", effect_of(self.repair))
        check_together(baseline_of(self), effect_of(self.repair), [effect_of(effect) for _, effect in self.pm])
        if self.other_repairs != "minimal":
            _check_other_repairs(self)

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns of the record that it uses: its covariates and factors."""
        return (*self.covariates, *self.factors)

    def to_dict(self) -> dict[str, Any]:
        """Return the model's settings, with each baseline and effect by its name."""
        pm = {kind: str(effect) for kind, effect in self.pm}
        names = {piece: str(getattr(self, piece)) for piece in ("repair", "baseline", "other_repairs")}
        return vars(self) | names | {"pm": pm}

    def _check_constant_hazard(self) -> None:
        if not baseline_of(self).is_constant:
            return
        repair, why = effect_of(self.repair), f"cannot be identified with the {self.baseline} baseline"
        why += ": a constant hazard is the same at every age"
        if self.start not in (None, "new", "known-age"):
            raise InputError(
                f"{option('start', self.start)} {why}. Drop {option('start')}, or use {option('baseline', 'weibull')}."
            )
        pm = [("pm", effect) for _, effect in self.pm]
        for argument, name in (("repair", self.repair), *pm, ("other_repairs", self.other_repairs)):
            effect = effect_of(name)
            if not (
                effect.does_nothing or effect.paced or effect.acts_on == ON_TREND or (effect.renews and repair.paced)
            ):
                raise InputError(
                    f"{option(argument, str(name))} {why}. Use {option(argument, 'minimal')}, or "
                    f"{option('baseline', 'weibull')}."
                )

    def __str__(self) -> str:
        parts = [f"{self.repair} repair", f"{self.baseline} baseline"]
        parts += [f"{effect} {'PM' if kind == EVERY_KIND else kind}" for kind, effect in self.pm]
        parts += [f"{self.other_repairs} effect of other repairs"] if self.other_repairs != "minimal" else []
        parts += [f"{self.start} start"] if self.start else []
        parts += [f"effect of {column}" for column in self.columns]
        parts += [f"{self.drift} drift"] if self.drift else []
        return ", ".join(parts + (["fleet effect"] if self.fleet else []))


def baseline_of(model: RepairModel) -> TracedBaseline:
    return traced_baseline(BASELINES[model.baseline] if isinstance(model.baseline, str) else model.baseline)


def effect_of(given: str | Effect) -> TracedEffect:
    return traced_effect(effect_named(given, option("repair")) if isinstance(given, str) else given)


def own_pieces(model: RepairModel) -> list[Piece]:
    """Return a model's pieces that are not built in."""
    pieces = (model.baseline, model.repair, model.other_repairs, *(effect for _, effect in model.pm))
    return list(dict.fromkeys(piece for piece in pieces if isinstance(piece, Piece)))


def own_piece(given: Any) -> Piece | None:
    """Return the piece, if a user's class or its instance is given."""
    if isinstance(given, type) and issubclass(given, Piece):
        try:
            given = given()
        except TypeError as error:
            raise InputError(f"{given.__name__} cannot be used: {error}.") from None
    return given if isinstance(given, Piece) else None


def _own_piece_of_kind(given: Any, kind: type[Kind]) -> Kind | None:
    """Return a user's piece, or None if none is given. Refuse one of another kind, or with a built-in name."""
    if (given := own_piece(given)) is None:
        return None
    if not isinstance(given, kind):
        raise InputError(f"{given.name} is no {kind.__name__}. RepairModel takes the effect first, then the baseline.")
    if (given.name in BASELINES) if kind is Baseline else built_in_effect(given.name):
        raise InputError(f"{given.name} is the name of a built-in {kind.__name__}. Give your class another name.")
    return given


def _checked_effect(given: object, argument: str) -> str | Effect:
    return _own_piece_of_kind(given, Effect) or effect_named(given, argument).name


def check_together(baseline: TracedBaseline, repair: TracedEffect, pm: Sequence[TracedEffect]) -> None:
    """Refuse pieces that have no meaning beside this repair effect."""
    if repair.acts_on == ON_INTENSITY and not baseline.piece.rises_above:
        raise InputError(
            f"{repair.name} needs a hazard that rises at every age, which the {baseline.name} baseline need not. "
            f"Use {option('repair', repair.name.replace('ari', 'ara'))}, or {option('baseline', 'weibull')}."
        )
    for effect in pm:
        if repair.acts_on == ON_TREND:
            raise InputError(
                "PM has no meaning with trp, whose trend runs on the true age and is renewed by failures alone. "
                f"Use {option('repair', 'ara1')}, or drop the PM rows."
            )
        if effect.acts_on != ON_AGE:
            raise InputError(
                f"{option('pm', effect.name)} has no meaning, as it is defined by failures. Use "
                f"{option('pm', 'ara-inf')}."
            )
        if repair.acts_on == ON_INTENSITY and (effect.scales or effect.branching or effect.paced):
            raise InputError(
                f"PM with the effect {effect.name} has no meaning with {repair.name}, which has no virtual age. "
                f"Use {option('pm', 'perfect')} or {option('pm', 'minimal')}, or "
                f"{option('repair', repair.name.replace('ari', 'ara'))}."
            )
    if any(effect.paced for effect in (repair, *pm)) and any(effect.branching for effect in (repair, *pm)):
        raise InputError(
            "A change of pace has no meaning beside brown-proschan, as an unseen renewal would leave the pace "
            "unknown. Use ara-inf in place of brown-proschan."
        )


def _check_other_repairs(model: RepairModel) -> None:
    try:
        check_together(baseline_of(model), effect_of(model.repair), [effect_of(model.other_repairs)])
    except InputError:
        raise InputError(
            f"{option('other_repairs', str(model.other_repairs))} acts as a PM, and no such PM has a meaning beside "
            f"{model.repair} repair. Use {option('other_repairs', 'minimal')}, or effects that reduce the age."
        ) from None


def _choice(argument: str, given: object, known: Collection[str]) -> str:
    word = plain_word(str(given)).replace("_", "-")
    if word not in known:
        raise InputError(f"{argument} is {given!r}. {choices(word, known)}")
    return word


def _columns(argument: str, given: object) -> tuple[str, ...]:
    names = [given] if isinstance(given, str) else given
    if not isinstance(names, Sequence) or not all(isinstance(name, str) for name in names):
        raise InputError(f"{argument} is {given!r}. Give the names of columns.")
    return tuple(dict.fromkeys(names))


def _pm_effects(pm: object) -> tuple[tuple[str, str | Effect], ...]:
    if pm is None:
        return ()
    if isinstance(pm, str | Piece | type):
        pm = {EVERY_KIND: pm}
    if not isinstance(pm, Mapping) and not (isinstance(pm, tuple) and all(isinstance(pair, tuple) for pair in pm)):
        raise InputError(f"{option('pm')} is {pm!r}. Give an effect's name, or a dict of them by kind of PM.")
    return tuple(
        sorted({pm_kind(kind): _checked_effect(effect, option("pm")) for kind, effect in dict(pm).items()}.items())
    )


def pm_kind(name: object) -> str:
    """Return a kind of PM as a history's event column has it: `overhaul` is `pm-overhaul`."""
    word = plain_word(str(name)).replace("_", "-")
    return word if word in ("pm", EVERY_KIND) or word.startswith("pm-") else f"pm-{word}"
