"""Finding a policy's best setting, and when its next PM falls due."""

import math
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel.data._calendar import known_unit
from bayesrel.decisions.ensemble._policies import RUN_TO_FAILURE, limits_intensity, rule_for
from bayesrel.decisions.ensemble._state import ForecastState
from bayesrel.decisions.kernels._futures import FAILURES, PMS, TIME
from bayesrel.decisions.kernels._planner import ADAPTIVE, SINCE_ACTION, Rule, times_to_pm
from bayesrel.decisions.kernels._state import gap_survivals
from bayesrel.decisions.maintenance._ensemble_costs import Costs
from bayesrel.decisions.maintenance._prices import Prices

_COARSE = range(-6, 4)  # doublings of a typical life
_FARTHEST = 40
_MOST_PMS = 2000  # within a finite horizon
_WORTH_HAVING = 1e-3
_ROUND = (1, 1.2, 1.4, 1.6, 1.8, 2, 2.2, 2.5, 3, 3.5, 4, 4.5, 5, 6, 7, 8, 9)
_PLAINEST, _PLAINEST_MONTHS = (1, 2, 5), (1, 3, 6, 12, 60)  # the first are times any power of ten
_FOR_PLAINNESS = 0.01  # the share by which one of the plainest settings may cost more than the best
_NEARLY_LEAST = 1.02  # a ratio of losses
_WIDEST, _MOST_TRIED = 10, 40  # round settings: on one side of the best, and in all
_ROUGH_EFFORT = 0.25

_MOST_SPANS = 5_000_000


def rule_at(costs: Costs, policy: str, time: float) -> Rule:
    """Return a policy's rule for a time. A limit on the intensity is the one that a new system reaches at that age."""
    state = costs.state
    if policy == "age-limit" and limits_intensity(state):
        log_multiplier = np.median(state.log_multipliers[:, -1], keepdims=True)
        time = state.first_lives(state.planner_theta[None], log_multiplier, 1.0, np.array([[time]]))[1][1, 0, 0]
    return rule_for(state, policy, time)


def has_round_setting(costs: Costs, policy: str) -> bool:
    """Tell whether a finer setting than a round one would be chance: for the pool, or if draws are simulated."""
    if costs.ensemble.is_pool:
        return True
    return costs.ensemble.is_uncertain and not costs.has_closed_form(rule_at(costs, policy, 1.0))


def _mean_loss(costs: Costs, policy: str, time: float, effort: float) -> float:
    """Return a setting's mean loss; or infinity if it has none, so that a search passes it over."""
    found = costs.losses(rule_at(costs, policy, time), effort).mean
    return math.inf if math.isnan(found) else found


def best_time(costs: Costs, policy: str) -> float | None:
    """Return the setting, as a time, with the least mean loss. None if the loss only falls as PM gets rarer."""
    state, costs = costs.state, costs.for_search()
    if policy == "age-limit" and limits_intensity(state) and not state.likelihood.wears(state.planner_theta[None])[0]:
        return None

    def loss(position: float, effort: float) -> float:
        return _mean_loss(costs, policy, state.typical_life * 2.0**position, effort)

    search = _bracket if costs.horizon == math.inf else _scan_horizon
    rough = search(costs, lambda position: loss(position, 1 / 8))
    if rough is None:
        return None
    if has_round_setting(costs, policy):
        return _best_round_time(costs, policy, state.typical_life * 2.0**rough)
    position = rough
    for reach, points, effort in ((1.0, 7, 1 / 2), (0.4, 7, 1.0)):
        grid = position + np.linspace(-reach, reach, points)
        found = np.array([loss(at, effort) for at in grid])
        position = grid[found.argmin()]
    if costs.has_closed_form(rule_at(costs, policy, 1.0)):
        from scipy.optimize import minimize_scalar

        bounds = position - 0.5, position + 0.5
        position = minimize_scalar(loss, bounds=bounds, args=(4.0,), options={"xatol": 1e-7}).x
    elif costs.horizon < math.inf:
        # Over a horizon the cost has teeth: a period that just saves the last PM beats its neighbours.
        fitting = costs.horizon / state.typical_life / 2.0**position
        teeth = {max(math.floor(fitting) + more, 1) for more in (-1, 0, 1, 2)}
        near = [rough, position - 0.06, position, position + 0.06, *(position + math.log2(fitting / n) for n in teeth)]
        position = min(near, key=lambda at: loss(at, 2.0))
    elif np.isfinite(found).all() and (parabola := np.polyfit(grid - position, found, 2))[0] > 0:
        position = np.clip(position - parabola[1] / (2 * parabola[0]), grid[0], grid[-1])
    return float(state.typical_life * 2.0**position)


def round_time(place: int) -> float:
    """Return a round number by its place among them all. That of 1 is 0."""
    power, digits = divmod(place, len(_ROUND))
    return float(f"{_ROUND[digits]}e{power}")


def place_of(time: float) -> int:
    """Return the place of the nearest round number."""
    near = round(len(_ROUND) * math.log10(time))
    return min(range(near - 3, near + 4), key=lambda place: abs(math.log(round_time(place) / time)))


def _is_plainest(place: int, time_unit: str | None) -> bool:
    if time_unit and known_unit(time_unit) == "months":
        return round_time(place) in _PLAINEST_MONTHS
    return _ROUND[place % len(_ROUND)] in _PLAINEST


def _best_round_time(costs: Costs, policy: str, near: float) -> float:
    """Return the round setting with the least loss; or, over a horizon, one of the plainest that is within 1% of it.

    Over a horizon the loss is so flat and toothed that the seed would otherwise choose among several settings.
    All the likely ones are costed roughly, and ever fewer of them with more care.
    """

    @cache
    def loss(place: int, effort: float) -> float:
        return _mean_loss(costs, policy, round_time(place), effort)

    def favoured(place: int, effort: float) -> float:
        is_plain = costs.horizon < math.inf and _is_plainest(place, costs.state.time_unit)
        return loss(place, effort) / (1 + _FOR_PLAINNESS if is_plain else 1)

    places = _about_the_least(partial(loss, effort=_ROUGH_EFFORT), place_of(near))
    final_effort = 4.0 if costs.ensemble.is_pool else 2.0  # a pool searches with short runs, so it needs more
    # Each effort keeps at most so many places, within a margin for its noise.
    for effort, most, margin in ((_ROUGH_EFFORT, 8, 1.015), (1.0, 4, 1.007), (final_effort, 1, 1.0)):
        if len(places) > 1:
            places = sorted(places, key=partial(favoured, effort=effort))[:most]
            places = [place for place in places if favoured(place, effort) <= margin * favoured(places[0], effort)]
    return round_time(places[0])


def _about_the_least(loss: Callable[[int], float], start: int) -> list[int]:
    """Return a run of places that ends, on each side, with two whose losses are well above its least."""
    places = [start - 1, start, start + 1]
    while len(places) < _MOST_TRIED:
        best = min(places, key=loss)
        if best - places[0] < _WIDEST and min(map(loss, places[:2])) < _NEARLY_LEAST * loss(best):
            places.insert(0, places[0] - 1)
        elif places[-1] - best < _WIDEST and min(map(loss, places[-2:])) < _NEARLY_LEAST * loss(best):
            places.append(places[-1] + 1)
        else:
            break
    return places


def _scan_horizon(costs: Costs, loss: Callable[[float], float]) -> float | None:
    """Search over a horizon, where only the settings that divide it evenly, and those near them, may pay."""
    state = costs.state
    whole = math.log2(costs.horizon / state.typical_life)
    oldest = math.log2((costs.horizon + state.ages.max()) / state.typical_life)
    parts = np.unique(np.geomspace(2, _MOST_PMS, 25).round())
    found = {oldest: costs.losses(RUN_TO_FAILURE, 1 / 8).mean}
    for position in [*np.linspace(oldest, whole - 0.5, 12)[1:], *(whole - np.log2(parts))]:
        before, found[position] = [*found.values()][-1], loss(position)
        # Settings this short and this dear are past the best.
        if position < min(whole - 2, 0) and found[position] > max(3 * min(found.values()), before):
            break
    best = min(found, key=lambda position: found[position])
    if best == whole - np.log2(parts[-1]):
        raise _endless()
    return None if best == oldest else float(best)


def _bracket(costs: Costs, loss: Callable[[float], float]) -> float | None:
    """Double and halve until the best setting has a worse one on each side."""
    unattended, found = costs.losses(RUN_TO_FAILURE, 1 / 8).mean, {position: loss(position) for position in _COARSE}
    while True:
        best, first, last = min(found, key=lambda position: found[position]), min(found), max(found)
        pays = found[best] < unattended * (1 - _WORTH_HAVING)
        if best == first and pays:
            if first == -_FARTHEST:
                raise _endless()
            found[first - 1] = loss(first - 1)
        elif (
            (best == last or not pays) and last < _FARTHEST and not math.isclose(found[last], unattended, rel_tol=2e-4)
        ):
            found[last + 1] = loss(last + 1)
            if not pays and last > _COARSE[-1] + 6:
                return None
        else:
            return best if pays and best != last else None


def one_gap_optimum(survivals: np.ndarray, lengths: np.ndarray, prices: Prices) -> np.ndarray:
    """Return the delay with the least mean loss over one gap, for survivals laid out as (..., case, length)."""
    totals = np.empty((*survivals.shape, 3))
    totals[..., FAILURES], totals[..., PMS] = 1 - survivals, survivals
    before = np.concatenate([np.ones_like(survivals[..., :1]), survivals[..., :-1]], axis=-1)
    totals[..., TIME] = np.cumsum((before + survivals) / 2 * np.diff(lengths, prepend=0), axis=-1)
    losses = prices.loss(totals).mean(axis=-2)
    best = np.clip(losses.argmin(axis=-1), 1, len(lengths) - 2)[..., None]
    below, least, above = (np.take_along_axis(losses, best + side, -1)[..., 0] for side in (-1, 0, 1))
    offset = np.clip((below - above) / np.maximum(2 * (below - 2 * least + above), 1e-300), -1, 1)
    delays = lengths[best[..., 0]] * (lengths[1] / lengths[0]) ** offset
    pays = least < losses[..., -1] * (1 - 1e-6)
    if (pays & (below < least)).any():
        raise _endless()
    return np.where(pays, delays, np.inf)


def gap_lengths(state: ForecastState) -> np.ndarray:
    return np.asarray(state.typical_life * 2.0 ** np.linspace(-18, 7, 401))


def times_until_due(state: ForecastState, rule: Rule, prices: Prices) -> np.ndarray:
    """Return the time until each system's PM is due, and a new one's; below zero where it is overdue."""
    setup = state.setup(rule)
    if rule.kind != ADAPTIVE:
        return times_to_pm(*setup)
    lengths = gap_lengths(state)
    rows = max(_MOST_SPANS // (len(lengths) * len(setup.windows) * (20 if setup.rules.branching else 1)), 20)
    survivals = gap_survivals(*setup[:3], state.theta[:rows], state.log_multipliers[:rows], lengths)
    return np.asarray(one_gap_optimum(survivals[:, None], lengths, prices) - state.clocks[:, SINCE_ACTION])


def _endless() -> InputError:
    return InputError(
        "The cost keeps falling as PM gets ever more frequent. Check the cost of a PM, or shorten any "
        f"{option('service_life')}."
    )
