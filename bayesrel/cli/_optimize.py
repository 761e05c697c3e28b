from typing import Annotated

from typer import Option

from bayesrel.cli import _options as options
from bayesrel.cli._groups import Knowledge, Output, Pricing, Priors, Reading, Sampler, Structure
from bayesrel.cli._run import running

_POLICY_HELP = "periodic, interval, age-limit, adaptive or renewal-approximation. By default the first four are ranked."


def optimize(
    file: options.Basis = None,
    *,
    pricing: Pricing,
    policy: Annotated[str | None, Option(metavar="NAME", help=_POLICY_HELP)] = None,
    horizon: Annotated[float | None, Option(metavar="T", help="Plan over this time, not for the long run.")] = None,
    pm_kind: options.PmKind = None,
    future: options.FutureValues = None,
    model: options.Model = None,
    models: Annotated[str | None, Option(metavar="auto", help="Minimise the mean cost over a pool of models.")] = None,
    structure: Structure,
    priors: Priors,
    panel: Knowledge,
    reading: Reading,
    sampler: Sampler,
    output: Output,
) -> None:
    """Find the best preventive-maintenance policy, and when each PM is due."""
    with running(output.json, output.report, inputs=[file, reading, panel, model]) as show:
        from bayesrel._errors import InputError
        from bayesrel.cli import _inputs
        from bayesrel.decisions._auto import is_auto, record_for_pool
        from bayesrel.decisions.maintenance._optimize import plan_from, pooled_plan
        from bayesrel.reporting._decision_pages import plan_page

        if models is not None and not is_auto(models):
            raise InputError(f"--models is {models!r}, but a plan takes only auto. For one model, give --model.")
        basis, spec = _inputs.basis(file, reading, model, structure, priors, panel)
        sampling, ahead = _inputs.sampling(sampler), _inputs.future(future)
        asked = spec, _inputs.prices(pricing, basis, spec, pm_kind), policy, horizon, pm_kind, sampling
        plan = (
            pooled_plan(record_for_pool(basis, spec), *asked, ahead)
            if models
            else plan_from(basis, *asked, future=ahead)
        )
        show(plan_page(plan))
