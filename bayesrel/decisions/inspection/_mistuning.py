"""What it costs to have tuned a policy on the wrong wear."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from bayesrel._progress import progress
from bayesrel.decisions.inspection._case import EFFECTS
from bayesrel.decisions.inspection._cycles import Sample
from bayesrel.decisions.inspection._simulator import Continuous, WearSimulator
from bayesrel.decisions.inspection._tuning import Point, Tuner, samples_of
from bayesrel.decisions.inspection.kernels import _totals as layout
from bayesrel.inference.samplers._sampling import generator

_OFF = {"-10%": 0.9, "+10%": 1.1}
_OF_READING = ("mean", "sd", "drift_after_failure")
_OF_SWITCHING = {"stress.leave_calm_rate": layout.LEAVE_CALM, "stress.leave_stressed_rate": layout.LEAVE_STRESSED}
_OF_SHOCKS = {"shocks.wear_sensitivity": layout.WEAR_SENSITIVITY, "shocks.age_sensitivity": layout.AGE_SENSITIVITY}
_EFFORT = 0.5
_LOG_REACH = 7.0


def mistuning(tuner: Tuner, best: Point, truth: Sample, seed: int) -> pd.DataFrame:
    """Tune on each wrong belief, and try the result on the true wear."""
    process, rows = tuner.process, []
    least = truth.outcome(tuner.policy, tuner.settings(best)).cost_rate
    beliefs = [
        *((*belief, False) for belief in _off(process)),
        *((*belief, True) for belief in _wrong_effects(process)),
    ]
    with progress("Tuning on wrong beliefs", len(beliefs)) as advance:
        for name, error, believed, is_far in beliefs:
            # The true variables keep their meaning, so that a search can start from the true optimum.
            samples = samples_of(believed, generator(seed, "mistuning"), _EFFORT)
            settings = tuner.settings(tuner.best(samples) if is_far else tuner.refined(best, samples[1]))
            cost = truth.outcome(tuner.policy, settings).cost_rate
            rows.append((name, error, cost, cost / least - 1, settings))
            advance()
    return pd.DataFrame(rows, columns=["parameter", "error", "cost_rate", "excess", "settings"])


def _scaled(process: WearSimulator, factors: dict[int, float]) -> WearSimulator:
    rows = process.rows.copy()
    for column, factor in factors.items():
        rows[:, column] *= factor
    return process.with_rows(rows)


def _bent(process: WearSimulator, factor: float) -> WearSimulator:
    """Scale the wear's power, and keep its shape in the first unit of time, which need not be the first step."""
    rows = process.rows.copy()
    change = process.case.wear.get("step_length", 1.0) ** (rows[:, layout.POWER] * (factor - 1))
    rows[:, layout.POWER] *= factor
    rows[:, layout.SHAPE] *= change
    rows[:, layout.EXTRA] *= change ** rows[:, layout.EXTRA_CURVES]
    return process.with_rows(rows)


def _off(process: WearSimulator) -> Iterator[tuple[str, str, WearSimulator]]:
    """Yield each parameter that is in use 10% too low and too high: its name, the error, and that belief."""
    case, rows, continuous = process.case, process.rows, isinstance(process, Continuous)
    for error, factor in _OFF.items():
        # In continuous time stress multiplies the shape; in steps it adds to it.
        yield "wear.shape", error, _scaled(process, {layout.SHAPE: factor, layout.EXTRA: factor if continuous else 1.0})
        yield "wear.rate", error, _scaled(process, {layout.RATE: factor})
        if rows[:, layout.SPREAD].any():
            yield "wear.fleet_sd", error, _scaled(process, {layout.SPREAD: factor})
        if process.is_curved:
            yield "wear.power", error, _bent(process, factor)
        if rows[:, layout.EXPONENT].any():
            yield "wear.paris_exponent", error, _scaled(process, {layout.EXPONENT: factor})
        if process.is_noisy:
            yield "wear.noise_sd", error, _scaled(process, {layout.NOISE: factor})
        if rows[:, layout.EXTRA].any() and continuous:
            believed, speeding = rows.copy(), 1 + rows[:, layout.EXTRA] / rows[:, layout.SHAPE]
            believed[:, layout.EXTRA] = rows[:, layout.SHAPE] * (speeding**factor - 1)
            yield "stress.stress_effect", error, Continuous(case, believed)
        elif rows[:, layout.EXTRA].any():
            yield "stress.extra_shape", error, _scaled(process, {layout.EXTRA: factor})
        yield "wear.failure_level", error, _scaled(process, {layout.LEVEL: factor})
        for key in (key for key in _OF_READING if case.stress.get(key)):
            misread = case.changed("stress", **{key: case.stress[key] * factor})
            yield f"stress.{key}", error, type(process)(misread, rows)
        for name, column in (_OF_SWITCHING if continuous and case.stress else _OF_SHOCKS).items():
            if rows[:, column].any():
                yield name, error, _scaled(process, {column: factor})
        if 0 < process.typical[layout.STRESS_HAZARD] < np.inf:
            believed = rows.copy()
            believed[:, layout.STRESS_HAZARD] = np.maximum(rows[:, layout.STRESS_HAZARD] - np.log(factor), 0.0)
            yield "shocks.stressed_survival", error, process.with_rows(believed)


def _wrong_effects(process: WearSimulator) -> Iterator[tuple[str, str, WearSimulator]]:
    """Yield wrong beliefs of stress: none, and each other effect, sized to give the same mean life."""
    case, true_effect = process.case, process.case.stress.get("effect", "momentary")
    if not process.rows[:, layout.EXTRA].any():
        for effect in EFFECTS[1:] if case.stress.get("extra_shape") else ():
            rows = process.rows.copy()
            rows[:, layout.EXTRA] = case.stress["extra_shape"]
            yield "stress.effect", effect, type(process)(case.changed("stress", effect=effect), rows)
        return
    ignoring = _scaled(process, {layout.EXTRA: 0.0})
    yield "stress.effect", "ignored", ignoring
    yield "stress.effect", *_matched("none", ignoring, layout.SHAPE, process)
    if not isinstance(process, Continuous) and process.rows[:, layout.EXTRA].min() > 0:
        other = "momentary" if true_effect == "permanent" else "permanent"
        believed = type(process)(case.changed("stress", effect=other), process.rows)
        yield "stress.effect", *_matched(other, believed, layout.EXTRA, process)


def _matched(effect: str, believed: WearSimulator, column: int, truth: WearSimulator) -> tuple[str, WearSimulator]:
    """Scale a belief to the true mean life. Also return its label, which says if no scale within reach gives that."""

    def life(process: WearSimulator) -> float:
        return process.time_to_wear(process.failure_level)

    low, high, goal = -_LOG_REACH, _LOG_REACH, life(truth)
    for _ in range(12):
        middle = (low + high) / 2
        low, high = (middle, high) if life(_scaled(believed, {column: np.exp(middle)})) > goal else (low, middle)
    label = f"{effect}, {'same' if max(-low, high) < _LOG_REACH else 'nearest'} life"
    return label, _scaled(believed, {column: np.exp((low + high) / 2)})
