"""The command line. It calls the public functions, which import their work only when they run."""

import gc
import os
import sys
from typing import Annotated, Any

import typer

from bayesrel import __version__
from bayesrel._flags import Flags
from bayesrel._progress import give_notice_of_compiling
from bayesrel._spelling import spelt
from bayesrel.cli import _app, _degradation, _experts, _failures
from bayesrel.cli._help import ListingGroup, SectionedCommand
from bayesrel.cli._run import tell, typed
from bayesrel.cli._streams import forgiving_streams


class _Commands(ListingGroup):
    def main(self, *arguments: Any, **options: Any) -> Any:
        with forgiving_streams(), spelt(Flags()):
            return super().main(*arguments, **options)

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        # Reports and saved fits quote the command.
        typed.set(tuple(args))
        return super().parse_args(ctx, args)


_PLAIN: dict[str, Any] = {"no_args_is_help": True, "rich_markup_mode": None}
app = typer.Typer(cls=_Commands, add_completion=False, pretty_exceptions_enable=False, **_PLAIN)
for _command in (
    _app.app,
    _failures.analyze,
    _failures.inspect,
    _failures.fit,
    _failures.compare,
    _failures.mle,
    _failures.trend,
    _failures.gof,
    _failures.forecast,
    _failures.backtest,
    _failures.optimize,
    _failures.replace,
    _failures.availability,
    _failures.report,
    _failures.simulate,
    _failures.demo,
):
    app.command(cls=SectionedCommand)(_command)
_wear = typer.Typer(cls=ListingGroup, help="Fit wear, stress and shocks, and choose an inspection policy.", **_PLAIN)
for _action in (
    _degradation.fit,
    _degradation.compare,
    _degradation.stress,
    _degradation.shocks,
    _degradation.life,
    _degradation.policy,
):
    _wear.command(cls=SectionedCommand)(_action)
app.add_typer(_wear, name="degradation")
_panel = typer.Typer(
    cls=ListingGroup, help="Ask experts with a form, see where they disagree, and score them.", **_PLAIN
)
for _step in (_experts.form, _experts.show, _experts.score):
    _panel.command(cls=SectionedCommand)(_step)
app.add_typer(_panel, name="experts")
app.command()(_failures.warm_up)
# Negative bounds are not options.
app.command(context_settings={"ignore_unknown_options": True})(_experts.elicit)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"bayesrel {__version__}")
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Bayesian reliability of repairable systems, from a few failures and a few experts.

    Exit status: 0; 2 for bad input or a failed write; 3 if the sampler did not converge (results are still shown);
    4 if a batch is incomplete.
    """


def main() -> None:
    # Imports make millions of objects that never become garbage, and searching them costs a fifth of a run.
    gc.set_threshold(2_000_000)
    # The matrices here are tiny, so BLAS threads would only spin on the cores that the kernels need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure") and not stream.closed:
            stream.reconfigure(errors="backslashreplace")
    give_notice_of_compiling(tell)
    try:
        app(prog_name="bayesrel")
    finally:
        gc.freeze()
