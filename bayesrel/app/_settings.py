"""The options that the app's forms can set, in a planner's words. None of them names a file."""

import re
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from bayesrel._errors import InputError
from bayesrel._spelling import Spelling

_LONGEST = 2000  # characters
_UNCLEAR_MARK = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_RANGE = re.compile(r"(.+?)\s+to\s+(.+)")


class Field(NamedTuple):
    label: str
    hint: str = ""
    kind: Literal["text", "lines", "switch", "number", "range", "choice"] = "text"
    choices: tuple[tuple[str, str], ...] = ()  # each value, with its words


def _choice(label: str, hint: str = "", **choices: str) -> Field:
    return Field(label, hint, "choice", tuple(choices.items()))


READING = {
    "observed_from": Field("Record kept from", "A date such as 2021-03-19, or an age"),
    "observed_to": Field("Record kept until", "The day of the export, if its last row is earlier"),
    "time_unit": Field("Unit of time", "Such as hours, days or months"),
    "usage": Field("Usage", "To turn a meter into dates, as in 16/day"),
    "in_service": Field("Still in service", "Systems that run though their record ends early, one to a line", "lines"),
    "where": Field("Keep only rows", "As in Site=North or Status!=Cancelled, one to a line", "lines"),
    "merge_within": Field("Count failures once within", "As in 30min"),
    "date_order": _choice("Order in dates", dmy="day, month, year", mdy="month, day, year", ymd="year, month, day"),
    "decimal": Field("Decimal mark", "", "choice", ((".", "a point, as in 1.5"), (",", "a comma, as in 1,5"))),
    "layout": _choice(
        "Each row is", events="an event", spells="a span of watching", wide="a system", lives="a life", counts="a count"
    ),
    "ties": _choice("Failures at one time", spread="count each", merge="count once"),
    "encoding": Field("Code page", "As in cp1251"),
    "drop_bad_rows": Field("Leave out unreadable rows", kind="switch"),
    "drop_duplicates": Field("Leave out repeated rows", kind="switch"),
    "meter_restarts": Field("A meter that falls was changed", kind="switch"),
}
COSTS = {
    "failure_cost": Field("Cost of a failure", "With lost production. If unsure, as in 5000 to 20000", "range"),
    "pm_cost": Field("Cost of a PM", "One job of preventive maintenance", "range"),
    "horizon": Field("Look ahead", "As in 6 months"),
}
REPLACING = {
    "replace_cost": Field("Price of a new one", "", "number"),
    "overhaul_cost": Field("Cost of an overhaul", "", "number"),
    "resale": Field("Resale value", "", "number"),
    "service_life": Field("Service life", "How much longer they are needed, as in 10 years"),
    "discount_rate": Field("Discount rate", "As in 8%/year"),
}
CHANGES = {
    "since": Field("Compare with", "An earlier day, as in 2021-03-19"),
    "changes": Field("Modifications", "The day of each, one to a line. Add :NAME for one system or mode", "lines"),
}
OPINIONS = {
    "life": Field("A new one lasts on average", "Your own range, in the record's unit, as in 15 to 50", "range"),
    "pm": _choice("A PM leaves it", perfect="as new", minimal="as it was"),
}
WEAR = {"failure_level": Field("Reading at which it fails", "", "range"), "horizon": COSTS["horizon"]}
FIELDS = READING | COSTS | REPLACING | CHANGES | OPINIONS | WEAR

ROLES = {
    "unused": "Not used",
    "system": "System",
    "date": "Date",
    "time": "Age or meter",
    "gap": "Time since the last",
    "event": "Kind of event",
    "cost": "Cost",
    "mode": "Failure mode",
    "description": "Description",
    "downtime": "Downtime",
    "restored": "Back in service",
    "count": "How many",
    "installed": "Installed on",
    "entry": "Watched from",
    "value": "Reading of wear",
}
MEANINGS = {
    "failure": "A failure",
    "pm": "Preventive maintenance",
    "pm-overhaul": "An overhaul",
    "pm-other": "Other work",
    "replaced": "Replaced by a new one",
    "installed": "Put into service",
    "start": "Watching begins",
    "end": "Still running",
    "retired": "Left service",
    "drop": "Leave these rows out",
}
FILES = {
    "register": "Register of assets",
    "pm_list": "List of PMs",
    "parts": "Parts list",
    "mode_words": "Words for failure modes",
    "experts": "Experts' answers",
}
SHEETS = {"": "Not used", "record": "The record", "register": "The register", "pm": "PMs", "failure": "More failures"}


def label_of(name: str, value: object = None) -> str:
    """Word an option, with its value if it has one."""
    if isinstance(value, Mapping) and name in ("columns", "events"):
        return "; ".join(_pair(name, key, item) for key, item in value.items())
    field = FIELDS.get("life" if name == "priors" else name) or Field(
        FILES.get(name) or {"columns": "Columns", "events": "Codes"}.get(name) or name.replace("_", " ").capitalize()
    )
    if value is None or value is True:
        return field.label
    return f"{field.label}: {dict(field.choices).get(str(value), value)}"


def _pair(name: str, key: str, item: object) -> str:
    if name == "events":
        return f"{key}: {MEANINGS.get(str(item), 'its meaning' if item == 'EVENT' else item)}"
    role = ROLES.get(key, key.replace("_", " ").capitalize())
    return role if item == "HEADER" else f"{role}: {item}" if item else f"{role}: no column"


class InWords(Spelling):
    """Options as the app's forms name them."""

    def option(self, name: str, value: object = None) -> str:
        return f"“{label_of(name, value)}”"

    def entry(self, name: str, key: str) -> str:
        return f"“{label_of(name)}”"

    def command(self, function: str) -> str:
        return f"the command bayesrel {function}"


def checked(name: str, typed: str) -> str:
    """Return what was typed in a field, if the field can hold it. Its meaning is checked when it is used."""
    if len(typed) > _LONGEST or (typed and FIELDS[name].choices and typed not in dict(FIELDS[name].choices)):
        raise InputError(f"{FIELDS[name].label} cannot be that. Choose again.")
    return typed.strip()


def keywords_of(settings: Mapping[str, str]) -> dict[str, Any]:
    """Turn what was typed into the keywords of `analyze`."""
    found = {name: _value(FIELDS[name], typed) for name, typed in settings.items() if typed}
    if life := found.pop("life", None):
        if not isinstance(life, str):
            raise InputError(f"“{FIELDS['life'].label}” needs a range, as in 15 to 50.")
        found["priors"] = {"mttf": life}
    return found


def _value(field: Field, typed: str) -> object:
    if field.kind == "lines":
        return [line.strip() for line in typed.splitlines() if line.strip()]
    if field.kind == "range" and (ends := _RANGE.fullmatch(typed)):
        return f"between({_number(field, ends[1])!r},{_number(field, ends[2])!r})"
    return _number(field, typed) if field.kind in ("number", "range") else True if field.kind == "switch" else typed


def _number(field: Field, typed: str) -> float:
    figure = re.sub(r"[\s$€£¥]", "", typed)
    try:
        if not _UNCLEAR_MARK.fullmatch(figure):
            return float(figure.replace(",", "."))
    except ValueError:
        pass
    raise InputError(
        f"“{field.label}” is {typed}. Write a plain number, with no mark between its thousands: 12000 or 1.5."
    )
