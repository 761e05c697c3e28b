from typing import Annotated

import typer

from bayesrel.cli import _options as options
from bayesrel.cli._groups import Knowledge, Output, Priors, Reading, Sampler, Structure
from bayesrel.cli._run import running

_MODELS_HELP = (
    "Repair effects and model files. By default minimal, perfect, ara1, ara-inf and brown-proschan; for lives "
    "and counts, several baselines. "
    "Here --baseline and --start take lists too, and every combination is fitted."
)


def compare(
    file: options.HistoryFile,
    *,
    models: Annotated[str | None, typer.Option("--models", "--model", metavar="A,B,...", help=_MODELS_HELP)] = None,
    structure: Structure,
    priors: Priors,
    panel: Knowledge,
    each_expert: Annotated[
        bool, typer.Option("--each-expert", help="Fit each expert alone, and no expert, in place of the pool.")
    ] = False,
    reading: Reading,
    sampler: Sampler,
    output: Output,
) -> None:
    """Rank models, starts, priors or experts by evidence, DIC and LOO."""
    with running(output.json, output.report, inputs=[file, reading, panel, *(models or "").split(",")]) as show:
        from bayesrel._errors import InputError
        from bayesrel.assessment._candidates import fit_candidates, fit_candidates_by_mode
        from bayesrel.cli import _inputs
        from bayesrel.reporting._check_pages import comparison_page
        from bayesrel.reporting._mode_pages import modes_page

        history = _inputs.history(file, reading, None, structure.columns)
        candidates = _inputs.candidates(models, structure, history.layout)
        if each_expert and panel.experts is None:
            raise InputError("--each-expert needs a panel. Give one with --experts FILE.")
        if len(candidates) < 2 and not each_expert:
            raise InputError("There is only one model to compare. List more, as in --models ara1,ara-inf.")
        prior_set = _inputs.prior_set(priors, panel, reading)
        given = history, candidates, prior_set, each_expert, _inputs.sampling(sampler)
        results = fit_candidates_by_mode(*given) if structure.modes else {"": fit_candidates(*given)}
        pages = {mode: comparison_page(result) for mode, result in results.items()}
        show(pages.get("") or modes_page(history, pages))
        show.converged = all(result.table["converged"].all() for result in results.values())
