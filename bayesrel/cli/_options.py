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
        help="The repair effect: minimal, perfect, ara1, ara-inf (the default) or brown-proschan. Or a model file.",
    ),
]
Baseline = Annotated[str | None, Option(metavar="NAME", help="weibull (the default) or exponential.")]
Pm = Annotated[
    list[str] | None, Option(metavar="[KIND=]EFFECT", help="The effect of preventive maintenance, or of one kind.")
]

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
    Option(metavar="equal|given|rank|FIT.json", help="The experts' weights: a rule, or an earlier fit's --json output."),
]

Draws = Annotated[int | None, Option(metavar="N", help="Draws in each of 4 chains. By default, as convergence needs.")]
Seed = Annotated[int | None, Option(metavar="N", help="The same seed gives the same result.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
