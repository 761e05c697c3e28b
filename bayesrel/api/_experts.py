"""Asking experts, and showing and scoring what they say."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated, Any

from bayesrel import assessment, processes, readers, reporting
from bayesrel import priors as laws
from bayesrel._errors import InputError
from bayesrel._options import (
    Argument,
    Baseline,
    Correlation,
    Flag,
    Model,
    Pm,
    Pooling,
    Structure,
    TableReading,
    Weights,
)
from bayesrel._spelling import option
from bayesrel._writing import FilePath, require_writable
from bayesrel.api import inputs
from bayesrel.api._public import public, returning_value

if TYPE_CHECKING:
    from bayesrel import ExpertPool, ExpertScores
    from bayesrel.reporting import Presented

_FAMILIES = "beta, gamma, normal, lognormal, uniform, loguniform, triangular, inverse-gamma or smooth."


@returning_value
@public("low", "high")
def elicit(
    low: Annotated[float | None, Argument("LOW", "The 5% point.", names_files=False)] = None,
    high: Annotated[float | None, Argument("HIGH", "The 95% point.", names_files=False)] = None,
    median: Annotated[float | None, Flag("X", "The 50% point.")] = None,
    quantity: Annotated[
        str | None, Flag("NAME", "The parameter, such as rho, whose range and usual family to use.")
    ] = None,
    family: Annotated[str | None, Flag("NAME", _FAMILIES)] = None,
    quantiles: Annotated[
        Mapping[float, float] | None, Flag("P=VALUE", "Any other point, such as 0.25=12 or 25%=12.", "points")
    ] = None,
    most_likely: Annotated[float | None, Flag("X", "In place of a median: the mode.")] = None,
    coverage: Annotated[float | None, Flag("P", "The probability between the bounds: 0.9.")] = None,
    span: Annotated[tuple[float, float] | None, Flag("LOW HIGH", "The range of a Beta.", "range")] = None,
    mean: Annotated[float | None, Flag("X", "With --sd, in place of the bounds.")] = None,
    sd: Annotated[float | None, Flag("X", "The standard deviation.")] = None,
) -> "Presented":
    """Turn an expert's bounds or quantiles into a distribution.

    Parameters
    ----------
    low, high, median, most_likely, coverage, family, span
        As for `between`.
    quantity
        The parameter, such as ``"rho"``, whose range and usual family to use.
    quantiles
        Any other points, by their probability.
    mean, sd
        In place of the bounds.

    Returns
    -------
    law
        It has a ``family``, its ``parameters``, a ``cdf`` and a ``quantile`` function. It serves as a prior in
        `fit`, and ``to_pymc(name)`` makes it a variable of a PyMC model.

    Examples
    --------
    >>> import bayesrel as br
    >>> {name: round(value) for name, value in br.elicit(0.33, 0.47, family="beta").parameters.items()}
    {'alpha': 52, 'beta': 79}
    """
    stated = {"low": low, "high": high, "median": median, "most_likely": most_likely, "mean": mean, "sd": sd}
    numbers, points = {name: value for name, value in stated.items() if value is not None}, [*(quantiles or {}).items()]
    if len(numbers) + len(points) < 2 or (mean is None) != (sd is None) or (mean is not None and len(numbers) > 2):
        raise InputError(
            f"Give two bounds, as in 0.3 and 0.5, or else both {option('mean')} and {option('sd')}, or two "
            f"{option('quantiles')}."
        )
    numbers |= {} if coverage is None or mean is not None else {"coverage": coverage}
    opinion = laws.answer_from(numbers, points, family and laws.family_name(family), span)
    law = opinion.distribution(laws.guessed_domain(opinion) if quantity is None else processes.domain_of(quantity))
    return reporting.Presented(reporting.elicit_page(opinion, law), law)


@returning_value
@public("path", "model")
def expert_form(
    path: FilePath,
    about: Annotated[str, Flag("NOUN", "The equipment, as in: a new pump.")] = "machine",
    time_unit: Annotated[str | None, Flag("UNIT", "The unit to ask in. By default, months.")] = None,
    model: Model = None,
    questions: Annotated[
        Any, Flag("FILE", "Also ask these scoring questions, without their truths.", names_files=True)
    ] = None,
    second_round: Annotated[
        Any, Flag("PANEL", "Show these earlier answers, unnamed: files, or a folder.", "texts", True)
    ] = None,
    quantities: Annotated[
        Sequence[str], Flag("NAME", "Ask about these alone, such as b10 or reliability[12].", "texts")
    ] = (),
    horizon: Annotated[
        float | None, Flag("T", "Read back the failures over this time. By default, five years.")
    ] = None,
    baseline: Baseline = None,
    pm: Pm = None,
) -> "Presented":
    """Write one HTML page to send to an expert. It needs no server, network or install, and never shows a record.

    It asks for the 5%, 95% and 50% points of each quantity, draws the law that they make, and reads back what they
    imply. It saves a CSV file, which `read_panel` and `score_experts` take.

    Parameters
    ----------
    path
        The ``.html`` file to write.
    model
        As for `fit`. The form asks about each of its parameters that is not held, and about ``mttf`` for its scale.
    about
        The equipment, as in "a new *pump*".
    time_unit
        The unit to ask in. By default months, or in a second round the panel's.
    horizon
        The time over which to read back the number of failures. By default, five years.
    quantities
        Ask about these alone, such as ``b10`` or ``reliability[12]``.
    questions
        A table of scoring questions: ``question``, and optionally ``text, unit, scale``. Its truths are left out.
    second_round
        A panel whose answers to show, unnamed, beside each question.

    Examples
    --------
    >>> import tempfile, bayesrel as br
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     br.expert_form(f"{folder}/form.html", "brown-proschan", about="pump")
    """
    require_writable(path)
    spec = inputs.model_spec(model, Structure(baseline=baseline, pm=pm))
    scoring = [] if questions is None else readers.read_scoring_questions(questions)
    earlier = laws.Panel(()) if second_round is None else inputs.panel(second_round)
    form = reporting.form_for(spec, about, time_unit, horizon, quantities, scoring, earlier)
    reporting.write_form(path, form)
    return reporting.Presented(reporting.form_page(form, path, bool(scoring)), None)


@public("experts")
def pool_experts(
    experts: Annotated[Any, Argument("PANEL...", "The experts' answers: files, or a folder.", "texts")],
    how: TableReading,
    pooling: Pooling = "latent",
    correlation: Correlation = None,
    weights: Weights = None,
    time_unit: Annotated[str | None, Flag("UNIT", "The unit to show lives and rates in.")] = None,
) -> "ExpertPool":
    """Set a panel's opinions side by side, pool them, and find where they disagree. It needs no record.

    Parameters
    ----------
    experts, pooling, correlation
        As for `fit`. Opinions in several units are put in the panel's `time_unit`, or else in the first of them.

    Returns
    -------
    ExpertPool
        `plots.opinions` draws it, and `report` makes a page of it.

    Examples
    --------
    >>> import bayesrel as br
    >>> br.pool_experts(br.datasets.path("pump_panel")).disagreements
      quantity lower higher  apart
    0     mttf     A      B  False
    """
    return assessment.pooled(inputs.panel(experts, how, weights, time_unit), laws.Pooling(pooling, correlation))


@public("answers")
def score_experts(
    answers: Annotated[
        Any, Argument("FILE...", "A table of expert, question, q05, q50, q95, truth; several; or a folder.", "texts")
    ],
    how: TableReading,
    truths: Annotated[
        Any, Flag("FILE", "A table of question, truth, if the answers lack them.", names_files=True)
    ] = None,
    cutoff: Annotated[float | str, Flag("C|best", "Give no weight below this calibration.")] = 0.0,
    overshoot: Annotated[
        float, Flag("SHARE", "How far a question's range goes beyond its answers, at each end.")
    ] = 0.1,
) -> "ExpertScores":
    """Score experts on questions whose truth is known, by Cooke's classical model.

    The quantiles cut the line into bins of probability ``p``. *Calibration* is the upper tail of chi-square at
    ``2 N Σ s log(s/p)``, where ``s`` is the share of an expert's truths in each bin, and ``N`` the fewest questions
    that any expert answered. *Information* is the mean of ``Σ p log(p/d)``, where ``d`` is each bin's share of the
    question's range. An expert's weight is their product, normalised.

    Parameters
    ----------
    answers
        A table of ``expert, question, truth``, three or more quantiles such as ``q05, q50, q95``, and optionally
        ``scale`` (``linear`` or ``log``). Or a list or a folder of such tables, as `expert_form` saves them.
    truths
        A table of ``question, truth``, if the answers lack them. Questions with no truth are not scored.
    cutoff
        The calibration below which an expert has no weight; or ``"best"``, for the one whose pool scores highest.
    overshoot
        A question's range spans its answers and its truth, and this share of that span more at each end.
    columns, sheet, decimal, encoding
        As for `read`.

    Returns
    -------
    ExpertScores

    Raises
    ------
    InputError
        For answers out of order, a question with two truths, a zero on a log scale, or two files from one expert.

    References
    ----------
    Cooke (1991), Experts in Uncertainty, Oxford University Press.

    Examples
    --------
    >>> import bayesrel as br
    >>> br.score_experts(br.datasets.path("pump_questions")).experts["overconfident"].to_dict()
    {'A': False, 'B': True}
    """
    if isinstance(cutoff, str):
        cutoff = cutoff.lower()
        with suppress(ValueError):
            cutoff = float(cutoff)
    return laws.scored(readers.read_scored_answers(answers, truths, inputs.table_format(how)), cutoff, overshoot)
