from typing import Annotated

from typer import Option

from bayesrel._errors import InputError
from bayesrel._jit._ahead import FOR_A_FIT, expect
from bayesrel.cli import _options as options
from bayesrel.cli._groups import Experts, FirstLife, Priors, Reading, Structure
from bayesrel.cli._run import running, tell


def mle(
    file: options.HistoryFile,
    *,
    model: options.Model = None,
    first_life: FirstLife,
    structure: Structure,
    priors: Priors,
    reading: Reading,
    level: options.Level = 0.95,
    required_rate: Annotated[
        float | None, Option(metavar="RATE", help="For a constant rate: test that it is below this.")
    ] = None,
    mission: Annotated[
        float | None, Option(metavar="T", help="For a constant rate: give the reliability over this time.")
    ] = None,
    json: options.Json = False,
) -> None:
    """Find the maximum of the likelihood, with profile intervals.

    Of a prior, only its range counts. With every parameter held, this gives the log-likelihood there.
    """
    expect(*FOR_A_FIT)
    with running(json) as show:
        from bayesrel.cli import _inputs
        from bayesrel.data._ledger import ledger_lines, remark_lines
        from bayesrel.inference._mle import maximise
        from bayesrel.reporting._check_pages import mle_page
        from bayesrel.reporting._mode_pages import mode_maxima_page
        from bayesrel.reporting._page import record_line

        record, posteriors = _inputs.posteriors(file, reading, model, structure, priors, Experts())
        try:
            maxima, failed = _inputs.for_each(
                posteriors, lambda posterior: maximise(posterior, level, required_rate, mission, *first_life.asked)
            )
        except InputError:
            # A likelihood with no maximum often comes of a file that was read otherwise than was meant.
            tell("\n".join([record_line(record), *remark_lines(record.ledger), *ledger_lines(record.ledger)]))
            raise
        show(mle_page(maxima[""]) if "" in maxima else mode_maxima_page(record, maxima, failed))
