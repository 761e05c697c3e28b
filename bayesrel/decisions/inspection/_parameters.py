"""From a case and any fits to the rows of parameters that the kernels take."""

from contextlib import suppress
from typing import Any

import numpy as np

from bayesrel._errors import DataWarning, InputError
from bayesrel._spelling import option
from bayesrel.decisions.inspection._case import Case
from bayesrel.decisions.inspection._fits import Fits
from bayesrel.decisions.inspection.kernels import _totals as layout
from bayesrel.inference._wear import wear_of

Draws = dict[str, np.ndarray]

_MOST_RULED_OUT = 0.05  # of an uncertain failure level, by the fact that a new unit works


def parameter_rows(case: Case, fits: Fits, rng: np.random.Generator) -> tuple[Case, np.ndarray, list[DataWarning]]:
    """Return the rows of parameters to simulate with.

    Also return the case with any fitted stress or shocks filled in, and notes on where it and the fits differ.
    """
    if not fits.each:
        return case, _rows(case, {}), []
    draws = fits.draws(case.wear.get("step_length", 1.0), rng)
    case = _with_fitted_tables(case, fits, draws)
    levels, notes = _failure_levels(case, fits, len(next(iter(draws.values()))), rng)
    rows = _rows(case, draws | levels)
    if fits.wear and not fits.wear.model.stress and rows[:, layout.EXTRA].any():
        notes.append(
            "The fit has no stress effect, so its wear is taken as that when calm, and the case's stress adds to it."
        )
    return case, rows, [DataWarning(note, "fit-and-case-differ") for note in notes]


def _with_fitted_tables(case: Case, fits: Fits, draws: Draws) -> Case:
    """Give a case the stress and shocks that fits have.

    Medians stand in for draws where only their presence matters.
    """
    if fits.stress and not case.is_continuous:
        raise case.error(
            "a fit of spells of stress is for continuous time, and this case goes by steps. "
            f"Give a continuous case, or drop that {option('fit')}."
        )
    if fits.shocks and case.is_continuous and (case.stress or "name" in case.policy):
        raise case.error(
            "shocks go by steps, and this case is in continuous time. "
            f"Give a discrete case, or drop that {option('fit')}."
        )
    for name, values in draws.items():
        table, _, key = name.partition(".")
        if table == "shocks" or key.startswith("leave_"):
            case = case.changed(table, **{key: float(np.median(values))})
    if "stress.stress_effect" in draws and (not case.stress or case.stress.get("effect") == "permanent"):
        raise case.error(
            "the fit has a stress effect that lasts while the stress does. Give a [stress] table to match."
        )
    if "shocks.stressed_survival" in draws and not case.stress:
        raise case.error("the fit has shocks that come with stress. Give a [stress] table: mean, sd and threshold.")
    return case


def _failure_levels(case: Case, fits: Fits, count: int, rng: np.random.Generator) -> tuple[Draws, list[str]]:
    """Draw failure levels from the fit, unless the case has its own. Also return any note on that."""
    if not fits.wear or (level := fits.wear.model.failure_level) is None:
        return {}, []
    if (case_level := case.wear.get("failure_level")) is None:
        levels = wear_of(fits.wear.sample).failure_wear(count, rng)
        if np.mean(levels <= 0) > _MOST_RULED_OUT:
            raise case.error(
                f"at the fit's failure level, {level}, a new unit may have failed already. "
                "Give wear.failure_level, the wear from new at which a unit fails."
            )
        return {"wear.failure_level": np.resize(levels[levels > 0], count)}, []
    # Falling readings may not say where a new unit starts.
    with suppress(InputError):
        if np.allclose(wear_of(fits.wear.sample).failure_wear(count, rng), case_level, rtol=1e-9, atol=0):
            return {}, []
    reading = fits.reading_at(case_level)
    shown = f"{case_level:g}" if reading is None else f"{case_level:g} from new, which is a reading of {reading:g}"
    theirs = level if isinstance(level, str) else f"{level:g}"
    return {}, [f"The failure level is the case's, {shown}, not the fit's, {theirs}."]


def _rows(case: Case, draws: Draws) -> np.ndarray:
    def value(name: str, default: float | None = None) -> Any:
        table, _, key = name.partition(".")
        if name in draws:
            return draws[name]
        if default is None:
            return case.needed(table, key, ", and no fit gives it")
        return getattr(case, table).get(key, default)

    rows = np.zeros((max(map(len, draws.values()), default=1), layout.COLUMNS))
    rows[:, layout.POWER] = value("wear.power", 1.0)
    rows[:, layout.SHAPE] = value("wear.shape") * value("wear.step_length", 1.0) ** rows[:, layout.POWER]
    rows[:, layout.RATE], rows[:, layout.LEVEL] = value("wear.rate"), value("wear.failure_level")
    rows[:, layout.SPREAD], rows[:, layout.NOISE] = value("wear.fleet_sd", 0.0), value("wear.noise_sd", 0.0)
    rows[:, layout.EXPONENT], rows[:, layout.NEW_SIZE] = value("wear.paris_exponent", 0.0), value("wear.new_size", 0.0)
    rows[:, layout.WEAR_SENSITIVITY] = value("shocks.wear_sensitivity", 0.0)
    rows[:, layout.AGE_SENSITIVITY] = value("shocks.age_sensitivity", 0.0)
    with np.errstate(divide="ignore"):
        rows[:, layout.STRESS_HAZARD] = -np.log(value("shocks.stressed_survival", 1.0))
    switches = case.is_continuous and bool(case.stress)
    rows[:, layout.LEAVE_CALM] = value("stress.leave_calm_rate") if switches else 0.0
    rows[:, layout.LEAVE_STRESSED] = value("stress.leave_stressed_rate") if switches else 1.0
    if switches or "stress.stress_effect" in draws:
        rows[:, layout.EXTRA] = rows[:, layout.SHAPE] * np.expm1(value("stress.stress_effect"))
        rows[:, layout.EXTRA_CURVES] = 1
    else:
        rows[:, layout.EXTRA] = _extra_shape(case)
    return rows


def _extra_shape(case: Case) -> Any:
    effect = case.needed("stress", "effect") if case.stress.keys() & {"effect", "extra_shape"} else "none"
    return 0.0 if effect == "none" else case.needed("stress", "extra_shape", f", which a {effect} effect needs")
