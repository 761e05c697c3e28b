"""The commands for wear, stress and shocks."""

from bayesrel.api import _wear
from bayesrel.cli._batches import show_batch
from bayesrel.cli._job import Job, runs
from bayesrel.cli._outputs import Json, Report, SavedFit


@runs(_wear.fit_wear, _wear.fit_wear_by)
def fit(job: Job, *, out: SavedFit = None, report: Report = None, json: Json = False) -> None:
    """Fit readings of wear, and give each unit's remaining life."""
    with job.showing(json, report, out, ".csv" if "by" in job.typed else ".nc") as show:
        if "by" in job.typed:
            show_batch(job, _wear.fit_wear_by, show)
        else:
            show(result := job.run(unwanted="and the other options for many classes go with --by."), fit=result)


@runs(_wear.compare_wear)
def compare(job: Job, *, report: Report = None, json: Json = False) -> None:
    """Rank models of wear by evidence, DIC and LOO: each process and curve, with and without noise."""
    job.show(json, report)


@runs(_wear.fit_stress)
def stress(job: Job, *, out: SavedFit = None, report: Report = None, json: Json = False) -> None:
    """Fit the rates of leaving calm and stress to a log of spells."""
    with job.showing(json, report, out) as show:
        show(result := job.run(), fit=result)


@runs(_wear.fit_shocks)
def shocks(job: Job, *, out: SavedFit = None, report: Report = None, json: Json = False) -> None:
    """Fit how the hazard of a shock grows with wear, service age and stress."""
    with job.showing(json, report, out) as show:
        show(result := job.run(), fit=result)


@runs(_wear.wear_life)
def life(job: Job, *, json: Json = False) -> None:
    """Give the reliability, mean life and mean residual life of a unit that nobody inspects."""
    job.show(json)


@runs(_wear.wear_policy)
def policy(job: Job, *, report: Report = None, json: Json = False) -> None:
    """Evaluate, optimise or rank policies of inspection and replacement."""
    job.show(json, report)
