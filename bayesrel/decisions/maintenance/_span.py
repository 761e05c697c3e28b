"""Over what time a plan is costed: the long run where there is a steady state, and else the remaining service."""

import math

from bayesrel._errors import positive_number
from bayesrel._spelling import option
from bayesrel.decisions.ensemble._ensemble import Ensemble
from bayesrel.decisions.ensemble._policies import forgetting
from bayesrel.decisions.ensemble._state import ForecastState
from bayesrel.decisions.ensemble._today import record_span
from bayesrel.processes.repair.kernels._layout import REPAIR

_NEGLIGIBLE, _SURE_ENOUGH = 0.005, 0.98
_SLOW_TO_SETTLE = 0.1  # a repair that takes away less of the age leaves the steady state out of reach


def usual_service(ensemble: Ensemble) -> float:
    """Return the service that is taken to remain: as long again as the record. Lives and new systems have no end."""
    history = ensemble.history
    return math.inf if history is None or history.fails_once else record_span(history)


def planning_span(ensemble: Ensemble, service_life: float | None) -> tuple[Ensemble, float]:
    """Return the members that a plan must weigh, and the time to cost it over, which is infinite for the long run."""
    likely = {name for name, weight in ensemble.weights.items() if weight >= _NEGLIGIBLE}
    if service_life is not None:
        return ensemble.only(likely), positive_number(option("service_life"), service_life)
    if len(ensemble.members) == 1 and not ensemble.is_pool:
        # A PM of unknown effect may do next to nothing, so then only the repairs can be trusted to bound the age.
        settles = ensemble.has_long_run and not (ensemble.pm_is_guessed and 0 in map(_settling, ensemble.every_state))
        return ensemble, math.inf if settles else usual_service(ensemble)
    chances = {name: min(map(_settling, states.values())) for name, states in ensemble.states.items()}
    if sum(ensemble.weights[name] * chance for name, chance in chances.items()) >= _SURE_ENOUGH:
        return ensemble.only({name for name in likely if chances[name]}), math.inf
    return ensemble.only(likely), usual_service(ensemble)


def _settling(state: ForecastState) -> float:
    """Return the chance that a system with no PM soon comes to fail at a steady rate."""
    if state.likelihood.baseline.is_constant:
        return float(not state.likelihood.effects[REPAIR].paced)
    shares = forgetting(state, state.theta)[:, [REPAIR, max(state.other_action, REPAIR)]]
    return float((shares.max(axis=1) >= _SLOW_TO_SETTLE).mean())
