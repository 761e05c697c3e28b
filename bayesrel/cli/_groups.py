"""Groups of options that commands take whole."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from functools import wraps
from typing import Any

from bayesrel.cli import _options as options


@dataclass(frozen=True)
class Reading:
    ties: options.Ties = "spread"
    decimal: options.Decimal = None


@dataclass(frozen=True)
class Structure:
    """All of a model but its repair effect."""

    baseline: options.Baseline = None
    pm: options.Pm = None
    start: options.Start = None
    initial_age: options.InitialAge = None
    covariate: options.Covariate = None
    factor: options.Factor = None
    fleet: options.Fleet = False


@dataclass(frozen=True)
class Priors:
    prior: options.Prior = None
    fix: options.Fix = None


@dataclass(frozen=True)
class Experts:
    experts: options.Experts = None
    pooling: options.Pooling = "latent"
    weights: options.Weights = None


@dataclass(frozen=True)
class Sampler:
    sampler: options.Sampler = "nuts"
    draws: options.Draws = None
    seed: options.Seed = None


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer each group's options as the command's own, and hand the command its groups."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {
        name: parameter.annotation for name, parameter in own.items() if is_dataclass(parameter.annotation)
    }
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}

    @wraps(command)
    def flattened(**given: Any) -> None:
        made = {name: group(**{key: given.pop(key) for key in members[name]}) for name, group in groups.items()}
        command(**given, **made)

    flat = [p.replace(kind=p.KEYWORD_ONLY) for name in own for p in members.get(name, {name: own[name]}).values()]
    flattened.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    flattened.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return flattened
