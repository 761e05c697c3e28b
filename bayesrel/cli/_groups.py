"""Groups of options that commands take whole."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from functools import wraps
from typing import Any

from bayesrel.cli import _options as options


@dataclass(frozen=True)
class Table:
    """How to read any table."""

    column: options.Column = None
    sheet: options.Sheet = None
    decimal: options.Decimal = None
    encoding: options.Encoding = None


@dataclass(frozen=True)
class File(Table):
    """How to read a table of data."""

    drop_bad_rows: options.DropBadRows = False
    time_unit: options.TimeUnit = None


@dataclass(frozen=True)
class DatedFile(File):
    date_order: options.DateOrder = None


@dataclass(frozen=True)
class Reading(DatedFile):
    """How to read a history."""

    event: options.Event = None
    observed_from: options.ObservedFrom = None
    observed_to: options.ObservedTo = None
    in_service: options.InService = None
    drop_duplicates: options.DropDuplicates = False
    ties: options.Ties = None
    where: options.Where = None
    add: options.Add = None
    register: options.Register = None
    layout: options.Layout = None
    merge_within: options.MergeWithin = None
    meter_restarts: options.MeterRestarts = False
    reading: options.ReadingFile = None


@dataclass(frozen=True)
class Output:
    report: options.Report = None
    json: options.Json = False


@dataclass(frozen=True)
class Classes:
    by: options.By = None
    workers: options.Workers = None
    scheduler: options.Scheduler = None
    checkpoint: options.Checkpoint = None


@dataclass(frozen=True)
class Pricing:
    failure_cost: options.FailureCost = None
    pm_cost: options.PmCost = None
    failure_duration: options.FailureDuration = None
    pm_duration: options.PmDuration = None
    discount_rate: options.DiscountRate = None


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
    mode: options.Mode = None
    modes: options.Modes = False
    other_repairs: options.OtherRepairs = None

    @property
    def columns(self) -> list[str]:
        return [*(self.covariate or ()), *(self.factor or ())]


@dataclass(frozen=True)
class FirstLife:
    b_life: options.BLife = None
    at: options.ReliabilityAt = None

    @property
    def asked(self) -> tuple[list[str], list[str]]:
        return self.b_life or [], self.at or []


@dataclass(frozen=True)
class Priors:
    prior: options.Prior = None
    fix: options.Fix = None


@dataclass(frozen=True)
class Experts:
    experts: options.Experts = None
    pooling: options.Pooling = "latent"
    weights: options.Weights = None
    experts_sheet: options.ExpertsSheet = None
    correlation: options.Correlation = None


@dataclass(frozen=True)
class Knowledge(Experts):
    """All that a fit of failures can take from outside its record."""

    borrow: options.Borrow = None
    borrow_weight: options.BorrowWeight = None


@dataclass(frozen=True)
class Sampler:
    sampler: options.Sampler = None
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
