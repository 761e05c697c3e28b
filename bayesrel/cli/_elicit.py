from typing import Annotated

from typer import Argument, Option

from bayesrel.cli import _options as options
from bayesrel.cli._run import running


def elicit(
    low: Annotated[float | None, Argument(metavar="LOW", help="The 5% point.")] = None,
    high: Annotated[float | None, Argument(metavar="HIGH", help="The 95% point.")] = None,
    family: Annotated[str | None, Option(metavar="NAME", help="beta, gamma, normal, lognormal or uniform.")] = None,
    quantity: Annotated[
        str | None, Option(metavar="NAME", help="The parameter, such as rho, whose range and usual family to use.")
    ] = None,
    coverage: Annotated[float, Option(metavar="P", help="The probability between the bounds.")] = 0.9,
    span: Annotated[
        tuple[float, float] | None, Option("--range", metavar="LOW HIGH", help="The range of a Beta.")
    ] = None,
    mean: Annotated[float | None, Option(metavar="X", help="With --sd, in place of the bounds.")] = None,
    sd: Annotated[float | None, Option(metavar="X", help="The standard deviation.")] = None,
    json: options.Json = False,
) -> None:
    """Turn an expert's bounds into a distribution."""
    with running(json) as show:
        from bayesrel._errors import InputError
        from bayesrel.priors._elicit import Bounds, Moments, guessed_domain
        from bayesrel.reporting._prior_pages import elicit_page

        family = family.lower() if family else None
        opinion: Bounds | Moments
        if low is not None and high is not None and mean is None and sd is None:
            opinion = Bounds(low, high, family, coverage, span)
        elif mean is not None and sd is not None and low is None:
            opinion = Moments(mean, sd, family, span)
        else:
            raise InputError("Give two bounds, as in bayesrel elicit 0.3 0.5, or else both --mean and --sd.")
        if quantity is None:
            domain = guessed_domain(opinion)
        else:
            from bayesrel.processes.repair._quantities import domain_of

            domain = domain_of(quantity)
        show(elicit_page(opinion, opinion.distribution(domain)))
