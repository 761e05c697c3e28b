"""How many of each part to hold, so that the stock lasts until an order arrives."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrel._errors import InputError
from bayesrel.data._parts import SparePart
from bayesrel.data.failures._events import REPLACED
from bayesrel.data.failures._history import History
from bayesrel.decisions.ensemble._ensemble import Ensemble, mode_shares_of
from bayesrel.decisions.forecasting._ensemble_futures import figures_ahead
from bayesrel.decisions.forecasting._forecast import Forecast
from bayesrel.decisions.forecasting._planned_jobs import planned_kind, pms_by

_FEWEST_DRAWS, _FEWEST_FUTURES, _MOST_CELLS = 40_000, 4000, 160_000


def with_parts(forecast: Forecast, parts: Sequence[SparePart], replaced_in: np.ndarray | None = None) -> Forecast:
    """Add the reorder points of some parts, under the forecast's PM.

    For lives, `replaced_in` has the time to each running row's planned replacement.
    """
    if not parts:
        return forecast
    ensemble, history, leads = forecast.ensemble, forecast.ensemble.history, np.unique([p.lead_time for p in parts])
    are_lives = history is not None and history.fails_once
    request = replace(
        forecast.request, horizon=leads[-1], is_on_calendar=True, every=None, renew=are_lives, looks_past_horizon=False
    )
    stretch = request.stretch(history, leads)
    figures, planned = figures_ahead(
        ensemble, request, stretch, max(_FEWEST_FUTURES, _MOST_CELLS / len(ensemble.advised))
    )
    if figures.fleet["expected_failures"] == np.inf:
        raise InputError("Within the longest lead time there are too many failures to count. Check its unit.")
    failures, pms = stretch.by(leads, figures.growth), pms_by(leads, ensemble, request, planned)
    renewing = [kind for kind in pms if _renews(ensemble, kind)]
    shares = (
        dict(zip(ensemble.modes, figures.mode_failures, strict=True))
        if ensemble.modes
        else _shares_on_record(history, parts)
    )
    rng, rows = ensemble.every_state[0].rng("spares"), {}
    # Each future is used several times, so that the split into modes adds little noise.
    futures = np.tile(np.flatnonzero(np.isfinite(failures[:, -1])), -(-_FEWEST_DRAWS // len(failures)))
    for part in parts:
        at = int(np.searchsorted(leads, part.lead_time))
        kept, jobs = _mode_share(part, shares, ensemble, len(futures), rng), np.zeros(len(futures))
        for kind in renewing if part.per_pm is None else {*renewing, planned_kind(ensemble, request)} & pms.keys():
            jobs += pms[kind][futures, at]
        if replaced_in is not None:
            running, is_due = figures.table.iloc[:-1], replaced_in < part.lead_time
            jobs += running["units"][is_due].sum()
            # A unit that is to be replaced anyway takes no second part, unless the new one fails too.
            expected = running["expected_failures"].to_numpy()
            of_new = running["units"].to_numpy() * figures.table["expected_failures"].iloc[-1]
            kept = kept * np.where(is_due, np.minimum(of_new, expected), expected).sum() / max(expected.sum(), 1e-300)
        for_failures = _taken(rng.binomial(failures[futures, at].astype(np.int64), kept), part.per_job, rng)
        rows[part.name] = _row(
            part, for_failures, _taken(jobs, part.per_job if part.per_pm is None else part.per_pm, rng)
        )
    return replace(forecast, parts=pd.DataFrame.from_dict(rows, orient="index").rename_axis("part"))


def _taken(jobs: np.ndarray, each: float, rng: np.random.Generator) -> np.ndarray:
    """Draw the parts that so many jobs take. A fraction is the chance that a job takes one more."""
    return np.asarray(jobs * (each // 1) + (rng.binomial(jobs.astype(np.int64), each % 1) if each % 1 else 0))


def _row(part: SparePart, for_failures: np.ndarray, for_pm: np.ndarray) -> dict[str, object]:
    demand = for_failures + for_pm
    point = int(np.ceil(np.quantile(demand, part.service_level, method="inverted_cdf") - 1e-9))
    return {
        **{name: getattr(part, name) for name in ("mode", "lead_time", "on_hand", "on_order", "service_level")},
        "expected_demand": float(demand.mean()),
        "planned_demand": float(for_pm.mean()),
        "reorder_point": point,
        "order_now": max(int(np.ceil(point - part.on_hand - part.on_order)), 0),
        "stockout_chance": float((demand > part.on_hand).mean()),
    }


def _renews(ensemble: Ensemble, kind: str) -> bool:
    """Tell whether a kind of PM is a replacement: by its name, or because it leaves all that ages as new."""
    ageing = [state for state in ensemble.every_state if not state.likelihood.baseline.is_constant]
    effects = [state.likelihood.effects[state.action_of(kind)] for state in ageing or ensemble.every_state]
    return kind == REPLACED or all(effect.renews for effect in effects)


def _shares_on_record(history: History | None, parts: Sequence[SparePart]) -> dict[str, float]:
    return mode_shares_of(history) if history and any(part.mode for part in parts) else {}


def _mode_share(
    part: SparePart, shares: Mapping[str, float], ensemble: Ensemble, count: int, rng: np.random.Generator
) -> np.ndarray:
    """Draw the share of the failures that are of a part's mode, with the doubt that so many failures leave."""
    if part.mode not in shares or ensemble.history is None:
        return np.ones(count)
    share = np.clip(shares[part.mode] / max(sum(shares.values()), 1e-300), 1e-9, 1 - 1e-9)
    evidence = ensemble.history.failures + len(shares) / 2
    return rng.beta(share * evidence, (1 - share) * evidence, count) if ensemble.fits else np.full(count, share)
