from typing import Annotated

from typer import Argument, Option

from bayesrel.cli import _options as options
from bayesrel.cli._run import running

_FAMILIES = "beta, gamma, normal, lognormal, uniform, loguniform, triangular, inverse-gamma or smooth."


def elicit(
    low: Annotated[float | None, Argument(metavar="LOW", help="The 5% point.")] = None,
    high: Annotated[float | None, Argument(metavar="HIGH", help="The 95% point.")] = None,
    median: Annotated[float | None, Option(metavar="X", help="The 50% point.")] = None,
    quantity: Annotated[
        str | None, Option(metavar="NAME", help="The parameter, such as rho, whose range and usual family to use.")
    ] = None,
    family: Annotated[str | None, Option(metavar="NAME", help=_FAMILIES)] = None,
    quantile: Annotated[
        list[str] | None, Option(metavar="P=VALUE", help="Any other point, such as 0.25=12 or 25%=12.")
    ] = None,
    most_likely: Annotated[float | None, Option(metavar="X", help="In place of a median: the mode.")] = None,
    coverage: Annotated[float | None, Option(metavar="P", help="The probability between the bounds: 0.9.")] = None,
    span: Annotated[
        tuple[float, float] | None, Option("--range", metavar="LOW HIGH", help="The range of a Beta.")
    ] = None,
    mean: Annotated[float | None, Option(metavar="X", help="With --sd, in place of the bounds.")] = None,
    sd: Annotated[float | None, Option(metavar="X", help="The standard deviation.")] = None,
    json: options.Json = False,
) -> None:
    """Turn an expert's bounds or quantiles into a distribution."""
    with running(json) as show:
        from bayesrel._errors import InputError
        from bayesrel.priors._elicit import answer_from, guessed_domain
        from bayesrel.priors._spec import family_name
        from bayesrel.reporting._prior_pages import elicit_page

        points = [_point(item) for item in quantile or ()]
        stated = {"low": low, "high": high, "median": median, "most_likely": most_likely, "mean": mean, "sd": sd}
        numbers = {name: value for name, value in stated.items() if value is not None}
        if len(numbers) + len(points) < 2 or (mean is None) != (sd is None) or (mean is not None and len(numbers) > 2):
            raise InputError(
                "Give two bounds, as in bayesrel elicit 0.3 0.5, or else both --mean and --sd, or two --quantile."
            )
        numbers |= {} if coverage is None or mean is not None else {"coverage": coverage}
        opinion = answer_from(numbers, points, family and family_name(family), span)
        if quantity is None:
            domain = guessed_domain(opinion)
        else:
            from bayesrel.processes.repair._quantities import domain_of

            domain = domain_of(quantity)
        show(elicit_page(opinion, opinion.distribution(domain)))


def _point(item: str) -> tuple[float, float]:
    from bayesrel._errors import InputError
    from bayesrel.priors._answer_files import level_from

    level, _, value = item.partition("=")
    try:
        if 0 < level_from(level) < 1 and level.strip() != "1":
            return level_from(level), float(value)
    except ValueError:
        pass
    raise InputError(f"--quantile {item!r} needs a probability and a number. Write it like 0.25=12 or 25%=12.")
