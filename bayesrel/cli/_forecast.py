from typing import Annotated

from typer import Option

from bayesrel.cli import _options as options
from bayesrel.cli._groups import Knowledge, Output, Priors, Reading, Sampler, Structure
from bayesrel.cli._run import running


def forecast(
    file: options.Basis = None,
    *,
    horizon: Annotated[
        float, Option(metavar="T", help="How far to look from the as-of date, or else the record's end.")
    ],
    pm_every: Annotated[
        str | None, Option(metavar="T|none", help="Plan a periodic PM, or none. By default the record's goes on.")
    ] = None,
    policy: Annotated[str | None, Option(metavar="NAME", help="Or a policy: periodic, interval or age-limit.")] = None,
    setting: Annotated[float | None, Option(metavar="X", help="That policy's setting.")] = None,
    pm_kind: options.PmKind = None,
    level: Annotated[float, Option(metavar="P", help="The probability within each interval.")] = 0.9,
    future: options.FutureValues = None,
    renew: Annotated[bool, Option("--renew", help="For lives: replace each unit that fails by a new one.")] = False,
    model: options.Model = None,
    models: Annotated[
        str | None,
        Option(
            metavar="auto|A,B,...", help="auto: the pool that holds best on real records. Or average these by evidence."
        ),
    ] = None,
    structure: Structure,
    priors: Priors,
    panel: Knowledge,
    reading: Reading,
    sampler: Sampler,
    output: Output,
) -> None:
    """Forecast failures for each system and the fleet."""
    with running(output.json, output.report, inputs=[file, reading, panel, model, *(models or "").split(",")]) as show:
        from bayesrel._errors import InputError
        from bayesrel.cli import _inputs
        from bayesrel.decisions._auto import is_auto, record_for_pool
        from bayesrel.decisions._forecast import Request, averaged_fits, forecast_from, pooled_forecast, require_pooled
        from bayesrel.reporting._decision_pages import forecast_page

        if pm_every is not None and (policy, setting) != (None, None):
            raise InputError("--pm-every is short for --policy periodic --setting T. Give one or the other.")
        plan = (policy, setting) if pm_every is None else _periodic(pm_every)
        request, sampling = (
            Request(horizon, level, *plan, pm_kind, _inputs.future(future), renew),
            _inputs.sampling(sampler),
        )
        if models is None:
            basis, spec = _inputs.basis(file, reading, model, structure, priors, panel)
            show(forecast_page(forecast_from({"": basis}, spec, request, sampling)))
            return
        if is_auto(models):
            require_pooled(structure.modes)
            basis, spec = _inputs.basis(file, reading, model, structure, priors, panel)
            show(forecast_page(pooled_forecast(record_for_pool(basis, spec), spec, request, sampling)))
            return
        if file is None or model is not None:
            raise InputError("--models needs a record, and takes the place of --model.")
        require_pooled(structure.modes)
        history = _inputs.history(file, reading, None, structure.columns)
        candidates = _inputs.candidates(models, structure, history.layout)
        fits, about_pm = averaged_fits(history, candidates, _inputs.prior_set(priors, panel, reading), sampling)
        show(forecast_page(forecast_from(fits, about_pm, request, sampling)))
        show.converged = all(fit.diagnostics.converged for fit in fits.values())


def _periodic(pm_every: str) -> tuple[str, float | None]:
    """Return the policy and the setting that --pm-every stands for."""
    from bayesrel._errors import InputError
    from bayesrel.cli._inputs import amount

    period = amount(pm_every.strip().lower())
    if period in ("none", "never", 0):
        return "none", None
    if not isinstance(period, float) or not 0 < period < float("inf"):
        raise InputError(f"--pm-every is {pm_every!r}. Give a time above zero, in the record's unit; or none.")
    return "periodic", period
