"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

HistoryFile = Annotated[Path, Argument(metavar="FILE", help="The record: a CSV or Excel table of system, time, event.")]
Basis = Annotated[
    Path | None,
    Argument(metavar="[FILE]", help="A saved fit or a record. Without one, --fix or --prior every parameter."),
]
Ties = Annotated[
    str | None,
    Option(metavar="spread|merge", help="Spread failures at the same time (the default), or count them once."),
]
Where = Annotated[
    list[str] | None,
    Option(metavar="HEADER=A,B", help="Keep only such rows; with HEADER!=A, all others. Their time still counts."),
]
Add = Annotated[
    list[str] | None,
    Option(metavar="FILE[:SHEET][=EVENT]", help="More rows of the record. With =pm, every one is a PM."),
]
Register = Annotated[
    str | None, Option(metavar="FILE[:SHEET]", help="The list of assets, so that those that never failed count.")
]
Layout = Annotated[
    str | None,
    Option(
        metavar="events|spells|wide|lives|counts",
        help="What a row is: an event, a span of watching, a system, units that fail once, or a number of failures.",
    ),
]
MergeWithin = Annotated[
    str | None,
    Option(
        metavar="DURATION", help="Count failures this close together once: 0.5 in the time unit, or 30min. 0 keeps all."
    ),
]
MeterRestarts = Annotated[bool, Option("--meter-restarts", help="Where dated readings fall, the meter was changed.")]
ReadingFile = Annotated[
    Path | None, Option(metavar="FILE.toml", help="Options for reading, as inspect --save-reading writes them.")
]
Decimal = Annotated[str | None, Option(metavar=".|,", help="The decimal mark, if the file leaves it in doubt.")]
Column = Annotated[
    list[str] | None,
    Option(metavar="ROLE=HEADER", help="Which column has a role, in the table or the panel. ROLE= says that none has."),
]
Event = Annotated[
    list[str] | None,
    Option(metavar="CODE=EVENT", help="What a code means: an event, or drop. * is every unknown code."),
]
TimeUnit = Annotated[
    str | None,
    Option(metavar="UNIT", help="The record's unit: hours, days (the default for dates), weeks, months, years..."),
]
DateOrder = Annotated[str | None, Option(metavar="dmy|mdy|ymd", help="The order in dates, if no date shows it.")]
ObservedFrom = Annotated[str | None, Option(metavar="DATE|AGE", help="When observation began, if no row says so.")]
ObservedTo = Annotated[str | None, Option(metavar="DATE|AGE", help="When observation ended, if no row says so.")]
InService = Annotated[
    list[str] | None, Option(metavar="NAME,NAME", help="Systems that still run, though their record ends early.")
]
DropDuplicates = Annotated[bool, Option("--drop-duplicates", help="Leave out rows that repeat another in every cell.")]
DropBadRows = Annotated[bool, Option("--drop-bad-rows", help="Leave out rows that cannot be read, and name them.")]
Sheet = Annotated[str | None, Option(metavar="NAME", help="The workbook's sheet, if several hold such a table.")]
Encoding = Annotated[str | None, Option(metavar="NAME", help="The code page of a file that is not Unicode.")]

Model = Annotated[
    str | None,
    Option(
        metavar="NAME|FILE.toml",
        help="The repair effect: minimal, perfect, ara1, ara2, ..., ara-inf (the default), brown-proschan, qr, "
        "gqr-log, gqr-sqrt, ari1, ..., ari-inf or trp. Or a model file.",
    ),
]
Baseline = Annotated[
    str | None,
    Option(metavar="NAME", help="weibull (the default), exponential, log-linear, gamma, lognormal or bathtub."),
]
Pm = Annotated[
    list[str] | None, Option(metavar="[KIND=]EFFECT", help="The effect of preventive maintenance, or of one kind.")
]
Start = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="What is known when the record opens: new, known-age, unknown-age, stationary or stationary-repaired.",
    ),
]
InitialAge = Annotated[
    str | None, Option(metavar="shared|per-system", help="Whether systems share the parameter initial_age.")
]
Covariate = Annotated[list[str] | None, Option(metavar="COLUMN", help="A column that multiplies the intensity.")]
Factor = Annotated[list[str] | None, Option(metavar="COLUMN", help="A covariate whose numbers are categories.")]
Fleet = Annotated[bool, Option("--fleet", help="Give each system its own multiplier on the intensity.")]

Mode = Annotated[str | None, Option(metavar="NAME", help="Analyse this failure mode alone. It keeps all the exposure.")]
Modes = Annotated[bool, Option("--modes", help="Analyse every failure mode, each with its own parameters.")]
OtherRepairs = Annotated[
    str | None,
    Option(metavar="EFFECT", help="What repairing one mode does to the others: minimal (the default), perfect, ..."),
]
BLife = Annotated[list[str] | None, Option(metavar="PERCENT", help="Give the age by which this percentage has failed.")]
ReliabilityAt = Annotated[list[str] | None, Option(metavar="AGE", help="Give a new one's reliability at this age.")]
FutureValues = Annotated[
    list[str] | None,
    Option(metavar="COLUMN=VALUE", help="A covariate's value from now on. By default each system keeps its latest."),
]
Prior = Annotated[
    list[str] | None,
    Option(
        metavar="NAME=SPEC",
        help="A prior: between(low,high), handbook(mean,error_factor), seen(failures,exposure), vague(mean), "
        "moments(mean,sd), jeffreys; or a family, such as gamma(shape,rate), beta(a,b) or lognormal(m,s).",
    ),
]
Fix = Annotated[
    list[str] | None, Option(metavar="NAME=VALUE", help="Hold a parameter at a value. NAME[MODE] is one mode's.")
]
Experts = Annotated[
    list[Path] | None,
    Option(metavar="FILE", help="A panel: a table of expert, quantity, low, high. Or several, or a folder of them."),
]
Pooling = Annotated[
    str, Option(metavar="NAME", help="How to combine the experts: latent, average, logarithmic or correlated.")
]
Correlation = Annotated[
    float | None, Option(metavar="R", help="For correlated pooling: between experts who share their sources.")
]
Borrow = Annotated[Path | None, Option(metavar="FILE", help="A sister plant's record, to count as part of the prior.")]
BorrowWeight = Annotated[
    float | None, Option(metavar="W", help="What that record counts for, from 0 to 1. By default, 0.5.")
]
Weights = Annotated[
    str | None,
    Option(
        metavar="RULE|FILE",
        help="The experts' weights: equal, given or rank; what experts score reads or writes; "
        "or an earlier fit's --out or --json.",
    ),
]

Sampler = Annotated[
    str | None,
    Option(
        metavar="nuts|direct",
        help="NUTS on the PyMC model; or importance sampling, for a few parameters. "
        "The second is the default only with --by and on very large records.",
    ),
]
Draws = Annotated[int | None, Option(metavar="N", help="Draws in each of 4 chains. By default, as convergence needs.")]
Level = Annotated[float, Option(metavar="P", help="The confidence level.")]
Seed = Annotated[int | None, Option(metavar="N", help="The same seed gives the same result.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
Report = Annotated[Path | None, Option(metavar="FILE.html", help="Also write a self-contained HTML report.")]
Out = Annotated[Path | None, Option(metavar="FILE.nc", help="Save the fit, as netCDF.")]

By = Annotated[
    str | None, Option(metavar="COLUMN", help="Fit each class in this column by itself. --out then writes a CSV table.")
]
Workers = Annotated[int | None, Option(metavar="N", help="With --by: how many processes; by default, one a core.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="With --by: run on this Dask cluster.")]
Checkpoint = Annotated[
    Path | None, Option(metavar="FILE", help="With --by: keep results here as they come. By default, in the cache.")
]

PmKind = Annotated[str | None, Option(metavar="KIND", help="Which of the record's kinds of PM to plan.")]
FailureCost = Annotated[
    list[str] | None,
    Option(
        metavar="[MODE=]C",
        help="The cost of a failure, or of one mode's; or between(LOW,HIGH). By default, as on record.",
    ),
]
PmCost = Annotated[str | None, Option(metavar="C", help="The cost of a PM, or between(LOW,HIGH).")]
DiscountRate = Annotated[
    str | None, Option(metavar="RATE", help="Discount costs, as in 8%/year. A bare number is for each unit of time.")
]
FailureDuration = Annotated[
    list[str] | None,
    Option(metavar="[MODE=]T", help="In place of costs, to maximise availability: the downtime of a failure."),
]
PmDuration = Annotated[float | None, Option(metavar="T", help="The downtime of a PM.")]
ExpertsSheet = Annotated[str | None, Option(metavar="NAME", help="The panel's sheet, if several hold one.")]
FailureLevel = Annotated[
    str | None,
    Option(metavar="X", help="The reading of wear at which a unit fails: a number, or a prior such as between(9,11)."),
]
