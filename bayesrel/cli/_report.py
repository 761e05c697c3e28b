from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bayesrel.cli import _options as options
from bayesrel.cli._groups import FirstLife, Knowledge, Pricing, Priors, Reading, Sampler, Structure
from bayesrel.cli._run import running


def report(
    file: Annotated[Path, Argument(metavar="FILE", help="A saved fit or a record.")],
    *,
    path: Annotated[
        Path | None, Option("--report", "--out", metavar="FILE.html", help="By default, FILE's name with .html, here.")
    ] = None,
    horizon: Annotated[float | None, Option(metavar="T", help="Add a forecast over this time.")] = None,
    pricing: Pricing,
    pm_kind: options.PmKind = None,
    future: options.FutureValues = None,
    first_life: FirstLife,
    model: options.Model = None,
    structure: Structure,
    priors: Priors,
    panel: Knowledge,
    reading: Reading,
    sampler: Sampler,
    json: options.Json = False,
) -> None:
    """Write a self-contained HTML report of a fit. With costs or durations, it adds a PM plan.

    Failure modes are ranked by what is to come, by default over a quarter of the oldest system's age.
    """
    with running(json, path, inputs=[file, reading, panel, model], default_report=Path(f"{file.stem}.html")) as show:
        from dataclasses import replace

        from bayesrel._errors import InputError
        from bayesrel.cli import _inputs
        from bayesrel.decisions._basis import fitted_whole
        from bayesrel.decisions._forecast import Request, forecast_from
        from bayesrel.decisions._state import running_systems
        from bayesrel.decisions.maintenance._mode_costs import prices_of_modes
        from bayesrel.decisions.maintenance._optimize import plan_from
        from bayesrel.inference._fit import Fit, is_repair_fit
        from bayesrel.processes.repair._specification import describe
        from bayesrel.reporting._decision_pages import forecast_page, plan_page
        from bayesrel.reporting._fit_page import fit_page
        from bayesrel.reporting._mode_pages import mode_fits_page
        from bayesrel.storage._load import is_saved_fit, load

        other = load(file) if is_saved_fit(file) and (horizon, pricing) == (None, Pricing()) else None
        if isinstance(other, Fit) and not is_repair_fit(other):
            from bayesrel.reporting._result_pages import page_of

            show(page_of(other), fit=other)
            return
        ahead, sampling = _inputs.future(future), _inputs.sampling(sampler)
        request = None if horizon is None else Request(horizon, future=ahead)
        basis, spec = _inputs.basis(file, reading, model, structure, priors, panel)
        assert basis is not None
        prices = None if pricing == Pricing() else _inputs.prices(pricing, basis, spec, pm_kind)
        fit, added = fitted_whole(basis, spec, sampling, plans_pm=prices is not None, kind=pm_kind)
        sampling = sampling if sampler.seed is not None else replace(sampling, seed=fit.seed)
        mode_prices = None
        if isinstance(fit, Fit):
            pages = {"fit": fit_page(fit, *first_life.asked)}
        else:
            pages = {"fit": mode_fits_page(fit, *first_life.asked)}
            mode_prices = prices_of_modes(prices, list(fit.fits)) if prices and not prices.are_durations else None
            if request is None and len(running_systems(fit.history)):
                request = Request(float(f"{fit.history.intervals.time.max() / 4:.2g}"), future=ahead)
        if ahead and not (request or prices):
            raise InputError("--future is for a forecast or a plan. Give --horizon, or costs.")
        if request:
            pages["forecast"] = forecast_page(forecast_from({"": fit}, describe(None), request, sampling), mode_prices)
        if prices:
            pages["plan"] = plan_page(plan_from(fit, added, prices, None, None, pm_kind, sampling, horizon, ahead))
        first, *more = pages.values()
        facts = {**first.facts, **{name: page.facts for name, page in pages.items() if page is not first}}
        show(replace(first, facts=facts), *more, fit=fit)
