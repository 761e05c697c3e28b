"""The range of a quantity known only by name."""

from bayesrel._errors import InputError
from bayesrel._text import choices
from bayesrel.models._baselines import BASELINES
from bayesrel.models._effects import EFFECTS
from bayesrel.priors._elicit import Domain
from bayesrel.priors._panel import quantity_name


def domain_of(quantity: str) -> Domain:
    domains = {name: Domain(is_rate=name == "rate") for baseline in BASELINES.values() for name in baseline.sizes}
    named = [*(baseline.form for baseline in BASELINES.values()), *(effect.parameter for effect in EFFECTS.values())]
    domains |= {parameter.name: parameter.domain for parameter in named if parameter}
    name = quantity_name(quantity).partition("_pm")[0]
    if name not in domains:
        raise InputError(f"--quantity: unknown quantity {quantity!r}. {choices(name, domains)}")
    return domains[name]
