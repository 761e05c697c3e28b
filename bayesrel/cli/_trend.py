from typing import Annotated

from typer import Option

from bayesrel.cli import _options as options
from bayesrel.cli._groups import Output, Reading
from bayesrel.cli._run import running


def trend(
    file: options.HistoryFile,
    *,
    at: Annotated[
        list[str] | None, Option(metavar="AGE", help="Give the mean number of failures a system by this age.")
    ] = None,
    split: Annotated[
        float | None,
        Option(metavar="T", help="The age between the F test's periods. By default, the middle failure's."),
    ] = None,
    level: options.Level = 0.95,
    reading: Reading,
    output: Output,
) -> None:
    """Test whether failures are coming faster or slower."""
    with running(output.json, output.report, inputs=[file, reading]) as show:
        from bayesrel.assessment import _trend
        from bayesrel.cli import _inputs
        from bayesrel.reporting._check_pages import trend_page

        history = _inputs.history(file, reading)
        show(trend_page(_trend.trend(history, at=at or (), split=split, level=level)))
