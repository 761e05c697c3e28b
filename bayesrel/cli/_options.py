"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

HistoryFile = Annotated[Path, Argument(metavar="FILE", help="The record: a CSV table of system, time, event.")]
Ties = Annotated[str, Option(metavar="spread|merge", help="What to do with failures at the same time.")]
Decimal = Annotated[str | None, Option(metavar=".|,", help="The decimal mark, if the file leaves it in doubt.")]

Model = Annotated[
    str | None,
    Option(
        metavar="NAME|FILE.toml",
        help="The repair effect: minimal, perfect, ara1, ara2, ..., ara-inf (the default), brown-proschan, qr, "
        "gqr-log, gqr-sqrt, ari1, ..., ari-inf or trp. Or a model file.",
    ),
]
Baseline = Annotated[
    str | None, Option(metavar="NAME", help="weibull (the default), exponential, log-linear or gamma.")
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

Prior = Annotated[
    list[str] | None,
    Option(
        metavar="NAME=SPEC",
        help="A prior: between(a,b), moments(mean,sd), uniform(a,b), beta(a,b), gamma(shape,rate), normal(m,s), "
        "lognormal(m,s) or jeffreys.",
    ),
]
Fix = Annotated[list[str] | None, Option(metavar="NAME=VALUE", help="Hold a parameter at a value.")]
Experts = Annotated[Path | None, Option(metavar="FILE", help="A panel: a CSV table of expert, quantity, low, high.")]
Pooling = Annotated[str, Option(metavar="latent|average|logarithmic", help="How to combine the experts.")]
Weights = Annotated[
    str | None,
    Option(
        metavar="equal|given|rank|FIT.json", help="The experts' weights: a rule, or an earlier fit's --json output."
    ),
]

Sampler = Annotated[
    str, Option(metavar="nuts|direct", help="NUTS on the PyMC model, or importance sampling for a few parameters.")
]
Draws = Annotated[int | None, Option(metavar="N", help="Draws in each of 4 chains. By default, as convergence needs.")]
Level = Annotated[float, Option(metavar="P", help="The confidence level.")]
Seed = Annotated[int | None, Option(metavar="N", help="The same seed gives the same result.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
