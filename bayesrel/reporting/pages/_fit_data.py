"""What a page says of the data and model behind a fit, for each process."""

from dataclasses import asdict
from functools import singledispatch
from typing import Any

from bayesrel.data._wear import WearReadings
from bayesrel.inference._fit import Fit
from bayesrel.processes._likelihood import Likelihood
from bayesrel.processes.repair.likelihood._likelihood import RepairLikelihood
from bayesrel.processes.wear._likelihood import WearLikelihood
from bayesrel.reporting._page import Page, Section, data_facts, heading, record_plots


def data_page(fit: Fit) -> Page:
    """Return a heading, the facts `data` and `model`, and any plot of the data alone."""
    return _page_of(fit.sample.likelihood)


@singledispatch
def _page_of(process: Likelihood) -> Page:
    opening = Section(f"Model: {process.model}", lines=[f"Data: {process.data}"], role="heading")
    return Page([opening], {"data": {"systems": len(process.systems)}, "model": asdict(process.model)})


@_page_of.register
def _of_repairs(process: RepairLikelihood) -> Page:
    facts = {"data": data_facts(process.history), "model": process.model.to_dict()}
    return Page([heading(process.model, process.history)], facts, plots=record_plots(process.history))


@_page_of.register
def _of_wear(process: WearLikelihood) -> Page:
    readings = process.data
    opening = Section(f"Model: {process.model}", lines=[f"Readings: {readings}"], role="heading")
    return Page([opening], {"data": readings_facts(readings), "model": asdict(process.model)})


def readings_facts(readings: WearReadings) -> dict[str, Any]:
    times = readings.frame.groupby("system")["time"]
    sizes = {"systems": len(times), "readings": len(readings.frame), "exposure": (times.max() - times.min()).sum()}
    return sizes | {"in_service": len(readings.in_service), "as_of": readings.as_of} | readings.ledger.to_dict()
