import shlex
from pathlib import Path
from typing import Any

from bayesrel.cli import _options as options
from bayesrel.cli._fit import fit
from bayesrel.cli._groups import Classes, Experts, FirstLife, Output, Priors, Reading, Sampler, Structure
from bayesrel.cli._run import tell


def demo(
    seed: options.Seed = 1, report: options.Report = Path("bayesrel-demo.html"), json: options.Json = False
) -> None:
    """Fit a pump's six failures, with two illustrative experts, and write a report."""
    from bayesrel import datasets

    record, panel = datasets.path("pump"), datasets.path("pump_panel")
    tell(f"{datasets.credit('pump')}\n{datasets.credit('pump_panel')}")
    tell(f"$ {shlex.join(['bayesrel', 'fit', str(record), '--model', 'brown-proschan', '--experts', str(panel)])}\n")
    defaults: dict[str, Any] = {
        "first_life": FirstLife(),
        "structure": Structure(),
        "priors": Priors(),
        "reading": Reading(),
        "classes": Classes(),
    }
    fit(
        record,
        model="brown-proschan",
        panel=Experts(panel),
        sampler=Sampler(seed=seed),
        output=Output(report, json),
        **defaults,
    )
