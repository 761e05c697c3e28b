from typing import Annotated

from typer import Option

from bayesrel.cli import _options as options
from bayesrel.cli._groups import Experts, Output, Pricing, Priors, Reading, Sampler, Structure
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
    structure: Structure,
    priors: Priors,
    panel: Experts,
    reading: Reading,
    sampler: Sampler,
    output: Output,
) -> None:
    """Find the best preventive-maintenance policy, and when each PM is due."""
    with running(output.json, output.report, inputs=[file, reading, panel.experts, model]) as show:
        from bayesrel.cli import _inputs
        from bayesrel.decisions.maintenance._optimize import plan_from, prices_from
        from bayesrel.reporting._decision_pages import plan_page

        prices = prices_from(**_inputs.prices(pricing))
        basis, spec = _inputs.basis(file, reading, model, structure, priors, panel)
        sampling, ahead = _inputs.sampling(sampler), _inputs.future(future)
        show(plan_page(plan_from(basis, spec, prices, policy, horizon, pm_kind, sampling, future=ahead)))
