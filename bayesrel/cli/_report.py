from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bayesrel.cli import _options as options
from bayesrel.cli._groups import Experts, Pricing, Priors, Reading, Sampler, Structure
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
    model: options.Model = None,
    structure: Structure,
    priors: Priors,
    panel: Experts,
    reading: Reading,
    sampler: Sampler,
    json: options.Json = False,
) -> None:
    """Write a self-contained HTML report of a fit. With costs or durations, it adds a PM plan."""
    with running(json, path or Path(f"{file.stem}.html"), inputs=[file, reading, panel.experts, model]) as show:
        from dataclasses import replace

        from bayesrel.cli import _inputs
        from bayesrel.decisions._forecast import Request, forecast_from
        from bayesrel.decisions._state import fitted
        from bayesrel.decisions.maintenance._optimize import plan_from, prices_from
        from bayesrel.inference._fit import is_repair_fit
        from bayesrel.processes.repair._specification import describe
        from bayesrel.reporting._decision_pages import forecast_page, plan_page
        from bayesrel.reporting._fit_page import fit_page
        from bayesrel.storage._load import is_saved_fit, load

        if is_saved_fit(file) and (horizon, pricing) == (None, Pricing()) and not is_repair_fit(other := load(file)):
            from bayesrel.reporting._result_pages import page_of

            show(page_of(other), fit=other)
            return
        prices = None if pricing == Pricing() else prices_from(**vars(pricing))
        request, sampling = None if horizon is None else Request(horizon), _inputs.sampling(sampler)
        basis, spec = _inputs.basis(file, reading, model, structure, priors, panel)
        assert basis is not None
        fit, added = fitted(basis, spec, sampling, plans_pm=prices is not None, kind=pm_kind)
        sampling = sampling if sampler.seed is not None else replace(sampling, seed=fit.seed)
        pages = {"fit": fit_page(fit)}
        if request:
            pages["forecast"] = forecast_page(forecast_from({"": fit}, describe(None), request, sampling))
        if prices:
            pages["plan"] = plan_page(plan_from(fit, added, prices, None, None, pm_kind, sampling, or_over=horizon))
        first, *more = pages.values()
        facts = {**first.facts, **{name: page.facts for name, page in pages.items() if page is not first}}
        show(replace(first, facts=facts), *more, fit=fit)
