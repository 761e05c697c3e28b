"""How many PMs of each kind a forecast's futures hold, and when."""

import numpy as np

from bayesrel.data.failures._history import planned_kinds
from bayesrel.decisions.ensemble._ensemble import Ensemble
from bayesrel.decisions.ensemble._routines import Routine, main_kind, pms_within
from bayesrel.decisions.forecasting._request import Request
from bayesrel.decisions.kernels._planner import SINCE_ACTION, SINCE_PM
from bayesrel.processes.repair.model._model import pm_kind


def planned_kind(ensemble: Ensemble, request: Request) -> str:
    """Return the kind of PM that the request plans, and that a given cost is for."""
    state, history = ensemble.every_state[0], ensemble.history
    if request.plans_pm and state.pm_action:
        return state.likelihood.history.pm_kinds[state.pm_action - 1]
    if request.pm_kind:
        return pm_kind(request.pm_kind)
    return (history and planned_kinds(history) and main_kind(history)) or "pm"


def pms_by(times: np.ndarray, ensemble: Ensemble, request: Request, planned: np.ndarray) -> dict[str, np.ndarray]:
    """Count each kind's PMs up to these times, as (future, time). The last time is the horizon.

    `planned` has each future's number under the request's policy. They are spread as if no failure put any off.
    """
    systems = ensemble.advised[: max(len(ensemble.advised) - 1, 1)]
    reached = request.stretch(ensemble.history).horizons[systems, None] * times / request.horizon

    def counts(routine: Routine) -> np.ndarray:
        return np.asarray(pms_within(reached, routine.first[systems, None], routine.spacing[systems, None]).sum(axis=0))

    found = {each.kind: np.tile(counts(each), (len(planned), 1)) for each in request.routines_for(ensemble.history)}
    if request.setting:
        waited = ensemble.every_state[0].clocks[:, SINCE_PM if request.policy == "periodic" else SINCE_ACTION]
        rule = Routine("", np.full(len(waited), request.setting), np.maximum(request.setting - waited, 0))
        shares = by_rule / by_rule[-1] if (by_rule := counts(rule))[-1] else times / times[-1]
        found[planned_kind(ensemble, request)] = np.round(planned[:, None] * shares)
    return {kind: each.astype(np.int64) for kind, each in found.items()}
