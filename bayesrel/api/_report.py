"""Reports: results as one page to hand on."""

import os
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

from bayesrel import decisions, inference, reporting
from bayesrel._errors import InputError
from bayesrel._options import (
    Argument,
    Duration,
    FirstLife,
    Flag,
    Future,
    Knowledge,
    Modelling,
    PmKind,
    Pricing,
    Reading,
    Sampler,
)
from bayesrel._results import Result
from bayesrel._spelling import option
from bayesrel._writing import FilePath, require_writable
from bayesrel.api import inputs
from bayesrel.api._public import public, returning_value

if TYPE_CHECKING:
    from bayesrel.reporting import Presented


@returning_value
@public("results", "path", warns=False)
def report(
    results: Annotated[Any, Argument("FILE", "A saved fit or a record.")],
    path: FilePath | None,
    pricing: Pricing,
    life: FirstLife,
    modelling: Modelling,
    knowledge: Knowledge,
    how: Reading,
    sampler: Sampler,
    horizon: Annotated[Duration, Flag("T", "Add a forecast over this time.")] = None,
    pm_kind: PmKind = None,
    future: Future = None,
    title: str = "Reliability report",
) -> "Presented":
    """Write one self-contained HTML page: findings in plain words, then plots, tables, priors and warnings.

    Parameters
    ----------
    results
        What `fit`, `compare`, `forecast`, `optimize` or any other function behind a command returned; or a list. Or a
        record, to fit with the arguments of `fit`; or the path of a saved fit.
    horizon, failure_cost, pm_cost, pm_kind, future
        For a fit or a record: add a forecast, or a plan as `optimize` makes it.

    Examples
    --------
    >>> import tempfile, bayesrel as br
    >>> ahead = br.forecast(None, "minimal", fixed={"shape": 2, "scale": 50}, horizon=100)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     br.report(ahead, f"{folder}/report.html")
    """
    if path is not None:
        require_writable(path)
    source, is_file = inputs.opened(results, how), isinstance(results, str | os.PathLike)
    asks_more = horizon is not None or future or any(g.given for g in (pricing, life, modelling, knowledge, how))
    is_whole = not is_file or (isinstance(source, inference.Fit) and not inference.is_repair_fit(source))
    if isinstance(source, Result | list | tuple | None) and is_whole and not asks_more:
        page = reporting.joined_page(source if isinstance(source, list | tuple) else [source])
    else:
        grounds = inputs.grounds(source, None, modelling, knowledge, how)
        span, pricing = (
            inputs.duration("horizon", horizon, grounds.history),
            inputs.with_durations(pricing, grounds.history, how),
        )
        page = _with_advice(grounds, pricing, life, sampler, span, pm_kind, future)
    if path is not None:
        seed = f", with the seed {page.facts['seed']}" if "seed" in page.facts else ""
        reporting.write_report(path, title, page, [*map(str, page.warnings)], f"# From Python{seed}")
    return reporting.Presented(page, None)


def _with_advice(
    grounds: Any,
    pricing: Pricing,
    life: FirstLife,
    sampler: Sampler,
    horizon: float | None,
    pm_kind: str | None,
    future: Any,
) -> Any:
    """Return the page of a fit, with any forecast and plan that are asked for."""
    request = None if horizon is None else decisions.Request(horizon, future=future)
    prices = grounds.prices(pricing, pm_kind) if pricing.given else None
    sampling = inputs.sampling(
        replace(sampler, seed=getattr(grounds.basis, "seed", None) if sampler.seed is None else sampler.seed)
    )
    # This page is about one fit, so no pool is made.
    ensemble = replace(grounds, models=None).ensemble(sampling, decisions.PlannedPm(pm_kind) if prices else None)
    fit: Any = grounds.basis if isinstance(grounds.basis, Result) else ensemble.fits.get("")
    if fit is None:
        raise InputError(f"Every parameter is held, so there is nothing to fit. Drop a {option('fixed')}.")
    if request is None and ensemble.modes and len(ensemble.advised) > 1:
        request = decisions.Request(float(f"{ensemble.history.intervals.time.max() / 4:.2g}"), future=future)
    if future and not (request or prices):
        raise InputError(f"{option('future')} is for a forecast or a plan. Give {option('horizon')}, or costs.")
    ahead, plan = request and decisions.forecast_of(ensemble, request, prices), None
    if prices:
        ensemble = ensemble.looking_ahead(ensemble.planned, future)
        plan = decisions.plan_of(ensemble, prices)
    return reporting.advice_page(replace(fit, shown=life.given), ahead, plan)
