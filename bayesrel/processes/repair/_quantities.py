"""The range of a quantity known only by name."""

from bayesrel._errors import InputError
from bayesrel._text import choices
from bayesrel.priors._elicit import Domain
from bayesrel.priors._panel import quantity_name
from bayesrel.processes.repair._baselines import BASELINES
from bayesrel.processes.repair._effects import EFFECTS
from bayesrel.processes.repair._pieces import in_model
from bayesrel.processes.repair._traced import traced_baseline


def domain_of(quantity: str) -> Domain:
    baselines = [*map(traced_baseline, BASELINES.values())]
    domains = {name: Domain() for baseline in baselines for name in baseline.scale_quantities}
    pieces = [*BASELINES.values(), *EFFECTS.values()]
    domains |= {own.name: in_model(own, 1.0).domain for piece in pieces for own in piece.parameters}
    name = quantity_name(quantity).partition("_pm")[0]
    if name not in domains:
        raise InputError(f"Unknown quantity {quantity!r}. {choices(name, domains)}")
    return domains[name]
