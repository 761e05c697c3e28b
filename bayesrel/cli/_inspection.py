from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from bayesrel._errors import InputError
from bayesrel.cli import _options as options
from bayesrel.cli._groups import Output
from bayesrel.cli._run import running

if TYPE_CHECKING:
    from bayesrel.inference._fit import Fit

CaseFile = Annotated[Path, Argument(metavar="CASE.toml", help="The wear, its stress, the costs and a policy.")]
FitFiles = Annotated[
    list[Path] | None,
    Option("--fit", metavar="FILE.nc", help="Take the wear, the stress or the shocks from a saved fit. Repeatable."),
]


def life(
    case: CaseFile,
    *,
    fit: FitFiles = None,
    wear: Annotated[float, Option(metavar="X", help="The unit's wear now, counted from new.")] = 0.0,
    age: Annotated[float, Option(metavar="T", help="Its age: in discrete time, in steps.")] = 0,
    stressed: Annotated[
        int | None, Option(metavar="N", help="Its stressed steps so far; in continuous time, its state: 0 or 1.")
    ] = None,
    at: Annotated[list[float] | None, Option(metavar="T", help="A time at which to give the reliability.")] = None,
    seed: options.Seed = None,
    json: options.Json = False,
) -> None:
    """Give the reliability, mean life and mean residual life of a unit that nobody inspects."""
    with running(json) as show:
        from bayesrel.decisions.inspection._life import wear_life
        from bayesrel.reporting._inspection_pages import wear_life_page

        show(
            wear_life_page(
                wear_life(case, _saved(fit), wear=wear, age=age, stressed=stressed, times=at or None, seed=seed)
            )
        )


def policy(
    case: CaseFile,
    *,
    fit: FitFiles = None,
    policy: Annotated[str | None, Option(metavar="NAME", help="In place of the case's own policy.")] = None,
    optimize: Annotated[bool, Option("--optimize", help="Search for the best settings.")] = False,
    rank: Annotated[bool, Option("--rank", help="Optimise and rank every policy that applies.")] = False,
    hold: Annotated[
        list[str] | None, Option(metavar="KEY", help="A setting of the case that a search must keep.")
    ] = None,
    sensitivity: Annotated[
        bool, Option("--sensitivity", help="Optimise, and find the cost of having tuned on the wrong wear.")
    ] = False,
    sweep: Annotated[
        list[str] | None,
        Option(metavar="KEY=LOW:HIGH", help="Optimise again along a range of one cost or parameter: downtime=10:100."),
    ] = None,
    cycles: Annotated[int | None, Option(metavar="N", help="How many to simulate; by default up to a million.")] = None,
    seed: options.Seed = None,
    output: Output,
) -> None:
    """Evaluate, optimise or rank policies of inspection and replacement."""
    with running(output.json, output.report, inputs=[case, fit]) as show:
        from bayesrel.decisions.inspection._policy import wear_policy
        from bayesrel.reporting._inspection_pages import wear_policy_page

        if sweep and len(sweep) > 1:
            raise InputError("--sweep is given twice. Sweep one cost or parameter at a time.")
        saved = _saved(fit)
        result = wear_policy(
            case,
            saved,
            policy=policy,
            optimize=optimize,
            rank=rank,
            hold=hold or (),
            sensitivity=sensitivity,
            sweep=sweep[0] if sweep else None,
            cycles=cycles,
            seed=seed,
        )
        show(wear_policy_page(result), fit=saved[0] if saved else None)


def _saved(paths: list[Path] | None) -> "list[Fit]":
    from bayesrel.decisions.inspection._fits import kind_of
    from bayesrel.storage._load import load

    fits: list[Any] = [load(path) for path in paths or ()]
    for path, fit in zip(paths or (), fits, strict=True):
        if not kind_of(fit):
            raise InputError(
                f"{path} is a fit of another kind. Give one of bayesrel degradation fit, stress or shocks."
            )
    return fits
