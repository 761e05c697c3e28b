"""Published failure records, with their credits.

>>> load("pump")
<History: 1 system, 6 failures, exposure 129>
"""

from dataclasses import replace
from pathlib import Path

from bayesrel._errors import InputError
from bayesrel._text import choices
from bayesrel.data.failures._history import History
from bayesrel.readers.record._record import read_failures
from bayesrel.readers.record.meanings._options import Options

__all__ = ["credit", "load", "names", "path"]

_NOTES = "as printed in O. Gaudoin's course notes on repairable systems"
_THESIS = "from B. Souilah's master's thesis on expert aggregation"
_CREDITS = {
    "aircon": "Air conditioning of three aircraft, in hours (7909: its first 24 failures). Proschan (1963).",
    "aircon_7914": "Air conditioning of aircraft 7914, in hours. Proschan (1963).",
    "diesel_generators": "Three standby generators, 1976-78, in days. Kvam, Singh and Whitaker (2002).",
    "photocopier": "One copier, in days, same-day repairs merged. Bulmer and Eccleston's photocopier study.",
    "power_plant_units": "17 units with PM. Électricité de France, analysed by Doyen and Gaudoin.",
    "pump": f"One pump, in months, {_NOTES}.",
    "software": f"A control program, in CPU seconds, {_NOTES}.",
    "ten_pumps": "Failures of ten pumps, in thousands of hours. Gaver and O'Muircheartaigh (1987).",
    "uptimes": f"41 simulated up-times, in weeks, {_THESIS}.",
}
_OTHER_CREDITS = {
    "bearing_wear": "Wear of eight bearings under stress, simulated for this package.",
    "compressors": "Five compressors with four failure modes and a load that changes, simulated for this package.",
    "fan_lives": "Lives of 400 fans, most of them still running, simulated for this package.",
    "cycles": "Four years of uptimes and repair times, in weeks, simulated for this package.",
    "cycles_panel": "Illustrative opinions of experts A and B on those cycles, made up for this package.",
    "work_orders": "A dated export of work orders on pumps and fans, simulated for this package.",
    "pump_station": "A workbook of work orders, services and a register of pumps, simulated for this package.",
    "pump_panel": "Illustrative opinions of experts A and B on the pump, made up for this package.",
    "pump_questions": "Scoring questions about pumps, with the answers of experts A and B, made up for this package.",
    "seal_shocks": "Weekly wear of 30 seals, with their services and shocks, simulated for this package.",
    "stress_log": "Sixty calm and stressed spells, in hours, simulated for this package.",
    "sister_pumps": "Three pumps at a sister plant, in months, made up for this package.",
    "uptimes_experts": f"Two illustrative opinions on the rate of the up-times, {_THESIS}.",
}


def names() -> list[str]:
    """Return the names of the records."""
    return list(_CREDITS)


def credit(name: str) -> str:
    """Say what a record or other example is, and whom to credit for it."""
    known = _CREDITS | _OTHER_CREDITS
    if name not in known:
        raise InputError(f"There is no data set named {name!r}. {choices(name, known)}")
    return known[name]


def path(name: str) -> Path:
    """Return the file of a record, or of another example that `credit` knows."""
    credit(name)
    return Path(__file__).with_name(f"{name}.xlsx" if name == "pump_station" else f"{name}.csv")


def load(name: str) -> History:
    """Read a record."""
    history = read_failures(path(name), Options())
    # These records were published as stopping at a failure, so none lacks an end.
    return replace(history, warnings=tuple(doubt for doubt in history.warnings if doubt.code != "ends-at-failures"))
