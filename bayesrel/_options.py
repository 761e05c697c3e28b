"""The options that many functions share, each declared once.

A declaration gives Python its keyword and the command line its flag. Nothing heavy is imported, so help is instant.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeAlias

if TYPE_CHECKING:
    import os

    import pandas as pd

Source: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"
Form: TypeAlias = Literal[
    "text",
    "texts",
    "floats",
    "range",
    "pairs",
    "values",
    "columns",
    "events",
    "effects",
    "periods",
    "points",
    "prices",
    "once",
]


@dataclass(frozen=True)
class Flag:
    """How an option is typed at the command line.

    Attributes
    ----------
    form
        How its text becomes the Python value. Numbers and switches need none.
    names_files
        Whether it names files that are read, which no output may then replace.
    """

    metavar: str
    help: str
    form: Form = "text"
    names_files: bool = False


@dataclass(frozen=True)
class Argument(Flag):
    """An option that is typed by its place, with no flag."""

    names_files: bool = True


def switch(meaning: str) -> Flag:
    return Flag("", meaning)


@dataclass(frozen=True)
class OptionGroup:
    """Options that a function takes as one value."""

    @property
    def given(self) -> dict[str, Any]:
        """The options that differ from their defaults."""
        values = {each.name: (getattr(self, each.name), each.default) for each in fields(self)}
        return {
            name: value
            for name, (value, usual) in values.items()
            if value is not usual
            and not (isinstance(value, str | bool | list | tuple | dict) and value in (usual, [], {}))
        }


Seed = Annotated[int | None, Flag("N", "The same seed gives the same result.")]
Level = Annotated[float, Flag("P", "The confidence level.")]
Coverage = Annotated[float, Flag("P", "The probability within each interval.")]
Duration: TypeAlias = float | str | None  # in the record's unit, or in words such as "10 weeks"
ServiceLife = Annotated[
    Duration,
    Flag("T", "Cost the plan over this much more service, and not for the long run."),
]
FailureCost = Annotated[
    Any,
    Flag(
        "[MODE=]C", "The cost of a failure, or of one mode's; or between(LOW,HIGH). By default, as on record.", "prices"
    ),
]
DiscountRate = Annotated[
    float | str | None, Flag("RATE", "Discount costs, as in 8%/year. A bare number is for each unit of time.")
]
PmKind = Annotated[str | None, Flag("KIND", "Which of the record's kinds of PM to plan.")]
Future = Annotated[
    Mapping[str, object] | None,
    Flag("COLUMN=VALUE", "A covariate's value from now on. By default each system keeps its latest.", "pairs"),
]
FailureLevel = Annotated[
    object, Flag("X", "The reading of wear at which a unit fails: a number, or a prior such as between(9,11).")
]
Pooling = Annotated[str, Flag("NAME", "How to combine the experts: latent, average, logarithmic or correlated.")]
Correlation = Annotated[float | None, Flag("R", "For correlated pooling: between experts who share their sources.")]
Weights = Annotated[
    object,
    Flag(
        "RULE|FILE",
        "The experts' weights: equal, given or rank; what experts score reads or writes; or an earlier fit's --out or "
        "--json.",
        names_files=True,
    ),
]
Model = Annotated[
    Any,
    Flag(
        "NAME|FILE.toml",
        "The repair effect: minimal, perfect, ara1, ara2, ..., ara-inf (the default), brown-proschan, qr, gqr-log, "
        "gqr-sqrt, ari1, ..., ari-inf or trp. Or a model file.",
        names_files=True,
    ),
]
Baseline = Annotated[Any, Flag("NAME", "weibull (the default), exponential, log-linear, gamma, lognormal or bathtub.")]
Pm = Annotated[Any, Flag("[KIND=]EFFECT", "The effect of preventive maintenance, or of one kind.", "effects")]


@dataclass(frozen=True)
class TableReading(OptionGroup):
    """How to read any table."""

    columns: Annotated[
        Mapping[str, Any] | None,
        Flag("ROLE=HEADER", "Which column has a role, in the table or the panel. ROLE= says that none has.", "columns"),
    ] = None
    sheet: Annotated[str | None, Flag("NAME", "The workbook's sheet, if several hold such a table.")] = None
    decimal: Annotated[str | None, Flag(".|,", "The decimal mark, if the file leaves it in doubt.")] = None
    encoding: Annotated[str | None, Flag("NAME", "The code page of a file that is not Unicode.")] = None


@dataclass(frozen=True)
class DataReading(TableReading):
    """How to read a table of times: wear, stress or shocks."""

    drop_bad_rows: Annotated[bool, switch("Leave out rows that cannot be read, and name them.")] = False
    time_unit: Annotated[
        str | None, Flag("UNIT", "The record's unit: hours, days (the default for dates), weeks, months, years...")
    ] = None
    date_order: Annotated[str | None, Flag("dmy|mdy|ymd", "The order in dates, if no date shows it.")] = None


@dataclass(frozen=True)
class OrderReading(DataReading):
    """How to read work orders."""

    events: Annotated[
        Mapping[Any, str] | None,
        Flag("CODE=EVENT", "What a code means: an event, or drop. * is every unknown code.", "events"),
    ] = None
    observed_from: Annotated[object, Flag("DATE|AGE", "When observation began, if no row says so.")] = None
    observed_to: Annotated[object, Flag("DATE|AGE", "When observation ended, if no row says so.")] = None
    drop_duplicates: Annotated[bool, switch("Leave out rows that repeat another in every cell.")] = False
    where: Annotated[
        Any, Flag("HEADER=A,B", "Keep only such rows; with HEADER!=A, all others. Their time still counts.", "texts")
    ] = None
    add: Annotated[
        Any, Flag("FILE[:SHEET][=EVENT]", "More rows of the record. With =pm, every one is a PM.", "texts")
    ] = None
    register: Annotated[
        "Source | None", Flag("FILE[:SHEET]", "The list of assets, so that those that never failed count.")
    ] = None
    reading: Annotated[
        "str | os.PathLike[str] | None",
        Flag("FILE.toml", "Options for reading, as inspect --save-reading writes them.", names_files=True),
    ] = None


@dataclass(frozen=True)
class Reading(OrderReading):
    """How to read any record."""

    in_service: Annotated[
        str | Sequence[str] | None,
        Flag("NAME,NAME", "Systems that still run, though their record ends early.", "texts"),
    ] = None
    ties: Annotated[
        str | None, Flag("spread|merge", "Spread failures at the same time (the default), or count them once.")
    ] = None
    layout: Annotated[
        str | None,
        Flag(
            "events|spells|wide|lives|counts",
            "What a row is: an event, a span of watching, a system, units that fail once, or a number of failures.",
        ),
    ] = None
    merge_within: Annotated[
        float | str | None,
        Flag("DURATION", "Count failures this close together once: 0.5 in the time unit, or 30min. 0 keeps all."),
    ] = None
    meter_restarts: Annotated[bool, switch("Where dated readings fall, the meter was changed.")] = False
    usage: Annotated[
        float | str | None,
        Flag("AMOUNT", "How much a system runs, as in 16/day, to turn a meter into dates. By default, as on record."),
    ] = None
    mode_words: Annotated[
        "Source | None", Flag("FILE", "A table of mode and words, to tell each failure's mode from its description.")
    ] = None


@dataclass(frozen=True)
class Structure(OptionGroup):
    """All of a repair model but its repair effect."""

    baseline: Baseline = None
    pm: Pm = None
    start: Annotated[
        str | None,
        Flag(
            "NAME",
            "What is known when the record opens: new, known-age, unknown-age, stationary or stationary-repaired.",
        ),
    ] = None
    initial_age: Annotated[
        str | None, Flag("shared|per-system", "Whether systems share the parameter initial_age.")
    ] = None
    covariates: Annotated[
        str | Sequence[str] | None, Flag("COLUMN", "A column that multiplies the intensity.", "texts")
    ] = None
    factors: Annotated[
        str | Sequence[str] | None, Flag("COLUMN", "A covariate whose numbers are categories.", "texts")
    ] = None
    fleet: Annotated[bool, switch("Give each system its own multiplier on the intensity.")] = False
    drift: Annotated[
        str | None, Flag("fleet|system", "Let the level of the intensity drift: the whole fleet's, or each system's.")
    ] = None
    mode: Annotated[str | None, Flag("NAME", "Analyse this failure mode alone. It keeps all the exposure.")] = None
    modes: Annotated[bool, switch("Analyse every failure mode, each with its own parameters.")] = False
    other_repairs: Annotated[
        Any, Flag("EFFECT", "What repairing one mode does to the others: minimal (the default), perfect, ...")
    ] = None


@dataclass(frozen=True)
class Modelling(Structure):
    """A repair model, with any settings that replace its own."""

    model: Model = None


@dataclass(frozen=True)
class Priors(OptionGroup):
    """What the user says of the parameters."""

    priors: Annotated[
        Mapping[str, object] | None,
        Flag(
            "NAME=SPEC",
            "A prior: between(low,high), handbook(mean,error_factor), seen(failures,exposure), vague(mean), "
            "moments(mean,sd), jeffreys; or a family, such as gamma(shape,rate), beta(a,b) or lognormal(m,s).",
            "pairs",
        ),
    ] = None
    fixed: Annotated[
        Mapping[str, float] | None,
        Flag("NAME=VALUE", "Hold a parameter at a value. NAME[MODE] is one mode's.", "values"),
    ] = None


@dataclass(frozen=True)
class Opinions(Priors):
    """What the user and the experts say of the parameters."""

    experts: Annotated[
        Any,
        Flag(
            "FILE", "A panel: a table of expert, quantity, low, high. Or several, or a folder of them.", "texts", True
        ),
    ] = None
    pooling: Pooling = "latent"
    weights: Weights = None
    experts_sheet: Annotated[str | None, Flag("NAME", "The panel's sheet, if several hold one.")] = None
    correlation: Correlation = None
    doubt: Annotated[
        float | None, Flag("E", "The chance that what is known is wrong. It is 0, but 0.1 for advice from the pool.")
    ] = None


@dataclass(frozen=True)
class Knowledge(Opinions):
    """All that a fit of failures can take from outside its record."""

    borrow: Annotated[
        Any, Flag("FILE", "A sister plant's record, to count as part of the prior.", names_files=True)
    ] = None
    borrow_weight: Annotated[float | None, Flag("W", "What that record counts for, from 0 to 1. By default, 0.5.")] = (
        None
    )


@dataclass(frozen=True)
class Sampler(OptionGroup):
    """How to sample a posterior."""

    sampler: Annotated[
        str | None,
        Flag(
            "nuts|direct",
            "NUTS; or importance sampling, for a few parameters. The second is the default only with --by and on very "
            "large records.",
        ),
    ] = None
    draws: Annotated[int | None, Flag("N", "Draws in each of 4 chains. By default, as convergence needs.")] = None
    seed: Seed = None


@dataclass(frozen=True)
class FirstLife(OptionGroup):
    """What to tell of a new system's first life."""

    b_life: Annotated[Any, Flag("PERCENT", "Give the age by which this percentage has failed.", "texts")] = ()
    at: Annotated[Any, Flag("AGE", "Give a new one's reliability at this age.", "texts")] = ()


@dataclass(frozen=True)
class JobCosts(OptionGroup):
    """What a failure and a PM cost."""

    failure_cost: FailureCost = None
    pm_cost: Annotated[Any, Flag("C", "The cost of a PM, or between(LOW,HIGH).", "prices")] = None


@dataclass(frozen=True)
class Costs(JobCosts):
    """The same, with what a delay in paying is worth."""

    discount_rate: DiscountRate = None


@dataclass(frozen=True)
class Pricing(Costs):
    """What a failure and a PM cost, or else how long each keeps a system down."""

    failure_duration: Annotated[
        Any, Flag("[MODE=]T", "In place of costs, to maximise availability: the downtime of a failure.", "prices")
    ] = None
    pm_duration: Annotated[Duration, Flag("T", "The downtime of a PM.")] = None


@dataclass(frozen=True)
class Renewal(OptionGroup):
    """What it costs to replace or overhaul a system."""

    replace_cost: Annotated[float | None, Flag("R", "The price of a new system, to weigh against keeping each.")] = None
    overhaul_cost: Annotated[float | None, Flag("O", "The cost of an overhaul, which acts as a PM does.")] = None
    resale: Annotated[float | None, Flag("V", "What a system fetches when it is replaced.")] = None
    successor: Annotated[float | None, Flag("RATIO", "How often the new model fails, over the old. By default 1.")] = (
        None
    )


@dataclass(frozen=True)
class Outlook(OptionGroup):
    """How far to look ahead, and what to tell of that time."""

    horizon: Annotated[Duration, Flag("T", "How far to look ahead: in the record's unit, or as in '10 weeks'.")] = None
    until: Annotated[object, Flag("DATE", "Or look ahead to the start of this day.")] = None
    every: Annotated[str | None, Flag("month|quarter|year", "Give a budget for each such period.")] = None
    parts: Annotated[
        "Source | None", Flag("FILE", "A table of part, lead_time and on_hand, for reorder points.", names_files=True)
    ] = None


@dataclass(frozen=True)
class Review(OptionGroup):
    """What to look back on."""

    since: Annotated[object, Flag("DATE", "Set the analysis as it stood then beside today's.")] = None
    changes: Annotated[
        Any,
        Flag(
            "DATE[:NAME,NAME]", "Did a modification from this date help? For all, or these systems or modes.", "texts"
        ),
    ] = None


@dataclass(frozen=True)
class Workers(OptionGroup):
    """Who fits the classes of a batch, and where their results are kept."""

    workers: Annotated[int | None, Flag("N", "With --by: how many processes; by default, one a core.")] = None
    scheduler: Annotated[str | None, Flag("ADDRESS", "With --by: run on this Dask cluster.")] = None
    checkpoint: Annotated[
        "str | os.PathLike[str] | None",
        Flag("FILE", "With --by: keep results here as they come. By default, in the cache.", names_files=True),
    ] = None
