from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from bayesrel._jit._ahead import FOR_AN_ANALYSIS, expect
from bayesrel.cli import _options as options
from bayesrel.cli._groups import Knowledge, Priors, Reading, Structure
from bayesrel.cli._run import running

if TYPE_CHECKING:
    from bayesrel.decisions.analysis._result import Record


def analyze(
    file: Annotated[Path, Argument(metavar="FILE", help="Failures, lives, counts, cycles, wear or stress.")],
    *,
    horizon: Annotated[
        float | None, Option(metavar="T", help="How far to look ahead. By default, a quarter of the record.")
    ] = None,
    failure_cost: Annotated[
        str | None, Option(metavar="C", help="The cost of a failure, or between(LOW,HIGH). By default, as on record.")
    ] = None,
    pm_cost: options.PmCost = None,
    report: Annotated[
        Path | None, Option(metavar="FILE.html", help="The page to write. By default, FILE's name with .html, here.")
    ] = None,
    out: Annotated[Path | None, Option(metavar="FILE.xlsx", help="Also write the tables as a workbook.")] = None,
    discount_rate: options.DiscountRate = None,
    failure_level: options.FailureLevel = None,
    seed: options.Seed = None,
    json: options.Json = False,
    pm: options.Pm = None,
    start: options.Start = None,
    covariate: options.Covariate = None,
    factor: options.Factor = None,
    mode: options.Mode = None,
    priors: Priors,
    panel: Knowledge,
    reading: Reading,
) -> None:
    """Start here: is it getting worse, what lies ahead, what to do, and how sure is that. It writes one page."""
    if out is not None and out.suffix.lower() == ".html" and report is None:
        report, out = out, None
    expect(*FOR_AN_ANALYSIS)
    with running(json, report, out, [file, reading, panel], ".xlsx", default_report=Path(f"{file.stem}.html")) as show:
        from bayesrel.cli import _inputs
        from bayesrel.cli._groups import Sampler
        from bayesrel.decisions.analysis._analyze import analysis_of
        from bayesrel.decisions.analysis._result import Wishes
        from bayesrel.reporting._analysis_page import analysis_page

        spec = _inputs.description(None, Structure(pm=pm, start=start, covariate=covariate, factor=factor, mode=mode))
        record = _record(file, reading, spec.model.columns)
        spec = spec.with_priors(_inputs.prior_set(priors, panel, reading, has_periods=hasattr(record, "periods")))
        wishes = Wishes(horizon, _inputs.amount(failure_cost), _inputs.amount(pm_cost), discount_rate, failure_level)
        result = analysis_of(record, spec, wishes, _inputs.sampling(Sampler("direct", seed=seed)))
        show(analysis_page(result), write=result.to_excel)


def _record(file: Path, reading: Reading, covariates: tuple[str, ...]) -> "Record":
    from bayesrel._errors import InputError
    from bayesrel.cli import _inputs
    from bayesrel.cli._groups import DatedFile, File
    from bayesrel.cli._reading import named_columns
    from bayesrel.readers._any_record import CYCLES, FAILURES, READERS, kind_of_record
    from bayesrel.readers.tables._open import Format
    from bayesrel.storage._load import is_saved_fit

    how = Format(reading.decimal, reading.encoding, reading.sheet, named_columns(reading))
    # A pipe can be read only once.
    is_settled = reading.layout or is_saved_fit(file) or not file.is_file()
    if (kind := FAILURES if is_settled else kind_of_record(file, how)) == FAILURES:
        return _inputs.history(file, reading, None, covariates)
    group = File if kind == CYCLES else DatedFile
    own = group(**{name: getattr(reading, name) for name in vars(group())})
    for name in (name for name, value in vars(reading).items() if value and name not in vars(own)):
        raise InputError(
            f"--{name.replace('_', '-')} is for a record of failures, and {file} looks like one of {kind}. Drop it; "
            "or, if it is one of failures, give --layout events."
        )
    return READERS[kind](file, **_inputs.file_options(own, has_periods=kind == CYCLES))
