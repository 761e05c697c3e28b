from typing import Annotated

from typer import Option

from bayesrel.cli import _options as options
from bayesrel.cli._groups import Knowledge, Output, Priors, Reading, Sampler, Structure
from bayesrel.cli._run import running


def backtest(
    file: options.HistoryFile,
    *,
    horizon: Annotated[
        float | None, Option(metavar="T", help="How far each forecast looks. By default, an eighth of the record.")
    ] = None,
    models: Annotated[
        str, Option("--models", "--model", metavar="A,B,...", help="The models to try. auto also shows its members.")
    ] = "auto",
    level: Annotated[float, Option(metavar="P", help="The probability within each interval.")] = 0.9,
    structure: Structure,
    priors: Priors,
    panel: Knowledge,
    reading: Reading,
    seed: options.Seed = None,
    output: Output,
) -> None:
    """See how forecasts from earlier in your record would have done, beside Crow-AMSAA's."""
    with running(output.json, output.report, inputs=[file, reading, panel, *models.split(",")]) as show:
        from bayesrel.cli import _inputs
        from bayesrel.decisions._auto import AUTO, is_auto
        from bayesrel.decisions._backtest import backtest_of
        from bayesrel.reporting._decision_pages import backtest_page

        names = [AUTO if is_auto(name) else name.strip() for name in models.split(",") if name.strip()]
        specs = {name: _inputs.description(None if name == AUTO else name, structure) for name in names}
        history = _inputs.history(
            file, reading, None, [column for own in specs.values() for column in own.model.columns]
        )
        prior_set = _inputs.prior_set(priors, panel, reading)
        specs = {name: spec.with_priors(prior_set) for name, spec in specs.items()}
        show(backtest_page(backtest_of(history, specs, horizon, level, _inputs.sampling(Sampler("direct", seed=seed)))))
