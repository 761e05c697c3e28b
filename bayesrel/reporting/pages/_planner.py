"""The planner's tables: the work list, the budget, the parts, the replacements and what has changed."""

import re
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesrel._spelling import option
from bayesrel._text import counted
from bayesrel.data._wear import WearReadings
from bayesrel.data.failures._diary import diary_of
from bayesrel.data.failures._history import History
from bayesrel.decisions.analysis._ranking import major_repairs
from bayesrel.decisions.analysis._work_list import NOTHING, STRETCH, delay_for
from bayesrel.decisions.ensemble._routines import pms_within
from bayesrel.reporting._page import Section
from bayesrel.reporting._sheet import Column, Kind, Sheet
from bayesrel.reporting.findings._advice import duration, roughly
from bayesrel.reporting.findings._budgets import downtime_unit, horizon_in_words, span_in_words

if TYPE_CHECKING:
    from bayesrel.decisions.analysis._since import Since
    from bayesrel.decisions.forecasting._forecast import Forecast
    from bayesrel.decisions.maintenance._plan import Plan
    from bayesrel.decisions.replacement._replacement import Replacement

_MOST_SHOWN = 25
_UNNAMED = re.compile(r"(line|row) \d+(, running)?")


def section_of(sheet: Sheet | None) -> list[Section]:
    """Show the first rows of a planner's table on a page."""
    if sheet is None or not (rows := len(sheet.columns[0].cells)):
        return []
    note = f"These are the first {_MOST_SHOWN} of {rows:,}; {option('workbook')} writes them all."
    more = [note] if rows > _MOST_SHOWN else []
    return [Section(sheet.title, sheet.head(_MOST_SHOWN), more, role="handover", sheet=sheet)]


def _columns(table: pd.DataFrame, wanted: dict[str, tuple[str, Kind]]) -> list[Column]:
    """Take those of the wanted columns that the table has, and that hold anything."""
    filled = (name for name in wanted if name in table and (table[name].notna() & (table[name] != "")).any())
    return [Column(*wanted[name], table[name].tolist()) for name in filled]


def row_names(history: History, names: pd.Index) -> list[str]:
    """Return the systems' names; but for rows of lives that have none, how many units they hold, and of what age."""
    if not history.fails_once or not all(map(_UNNAMED.fullmatch, names)):
        return list(names)
    rows, unit = pd.Index(history.systems).get_indexer(names), f" {history.time_unit}" if history.time_unit else ""
    units, ages = getattr(history.events, "count")[rows], history.events.time[rows]  # noqa: B009
    return [
        f"{counted(int(n), 'unit')} aged {roughly(age, 5)}{unit} ({name})"
        for n, age, name in zip(units, ages, names, strict=True)
    ]


def _in_unit(record: History | WearReadings) -> str:
    return f" ({record.time_unit})" if record.time_unit else ""


def work_list_sheet(table: pd.DataFrame, forecast: "Forecast") -> Sheet:
    history = forecast.ensemble.history
    assert history is not None
    unit, within, diary = _in_unit(history), horizon_in_words(forecast), diary_of(history)
    words = {NOTHING: "Nothing planned", STRETCH: "Stretch its PM", "pm": "PM", "replaced": "Replace"}
    actions = [words.get(each) or re.sub("^Pm-", "PM: ", each.capitalize()) for each in table["action"]]
    table = table.assign(
        action=[f"{each} now" if wait == 0 else each for each, wait in zip(actions, table["due_in"], strict=True)]
    )
    table["overdue_by"] = table["overdue_by"].where(table["overdue_by"] > 0)
    if "decision" in table:
        is_until = (table["decision"] == "keep") & table["action"].str.startswith("Replace")
        table["decision"] = table["decision"].str.capitalize().mask(is_until, "Keep until then")
    when: Kind = "date" if history.calendar else "amount"
    at, delay = "" if history.calendar else f", at age{unit}", span_in_words(delay_for(forecast), history)
    is_priced, has_dates = "cost_of_delay" in table, diary is not None and diary.today is not None
    wanted: dict[str, tuple[str, Kind]] = {
        "units": ("Units", "count"),
        "action": ("What to do", "text"),
        "due_date": ("Due on", "date"),
        **({} if has_dates and history.calendar else {"due_in": (f"Due in{unit}", "amount")}),
        "overdue_by": (f"Overdue by{unit}", "amount"),
        "cost_of_delay" if is_priced else "failures_by_delay": (
            f"{'Cost of' if is_priced else 'Failures added by'} a delay of {delay}",
            "amount",
        ),
        "last_failure": (f"Last failure{at}", when),
        "last_pm": (f"Last PM{at}", when),
        **({} if history.calendar else {"age": (f"Age{unit}", "amount")}),
        "chance_of_failing": (f"Chance {'that a unit fails' if 'units' in table else 'of failing'} {within}", "chance"),
        "expected_failures": (f"Failures to expect {within}", "amount"),
        "expected_cost": ("Their cost", "amount"),
        "expected_downtime": (f"Their downtime ({downtime_unit(history)})", "amount"),
        "decision": ("Keep, overhaul or replace", "text"),
        "probability_best": ("Chance that this is best", "chance"),
    }
    for name in ("cost_of_delay", "failures_by_delay"):
        table = table.drop(columns=name) if name in table and not table[name].any() else table
    names = Column("Which" if "units" in table else "System", "text", row_names(history, table.index))
    return Sheet(f"Work list{f', as of {history.as_of}' if history.as_of else ''}", [names, *_columns(table, wanted)])


def wear_work_list_sheet(table: pd.DataFrame, readings: WearReadings, horizon: float) -> Sheet:
    unit = _in_unit(readings)
    wanted: dict[str, tuple[str, Kind]] = {
        "action": ("What to do", "text"),
        "due_in": (f"Due in{unit}", "amount"),
        "wear": ("Wear when last read", "amount"),
        "chance_of_failing": (f"Chance of the level within {duration(horizon, readings.time_unit, 6)}", "chance"),
        "median": (f"Life left{unit}", "amount"),
        "low": ("Low (90% range)", "amount"),
        "high": ("High (90% range)", "amount"),
    }
    table = table.assign(action=table["action"].str.capitalize())
    title = f"Work list, from {readings.as_of or 'the last reading of each'}"
    return Sheet(title, [Column("Unit", "text", [*table.index]), *_columns(table, wanted)])


def planned_replacements_sheet(plan: "Plan | None", forecast: "Forecast | None") -> Sheet | None:
    """For lives, add up by period the replacements that a plan calls for, which their forecast leaves out."""
    if not (plan and forecast and plan.ensemble.is_of_lives and plan.advised and plan.setting and len(plan.due)):
        return None
    budget, periods = budget_sheet(forecast), forecast.request.periods(plan.ensemble.history)
    if budget is None or periods is None:
        return None
    units = forecast.systems["units"].to_numpy(float)
    by_then = units @ pms_within(periods.ends, plan.due["due_in"].to_numpy()[:, None], plan.setting)
    counts = np.append(np.diff(by_then, prepend=0), by_then[-1])
    added = [
        Column("Planned replacements", "count", counts.tolist()),
        Column("Their cost", "amount", (counts * plan.costs.prices.pm).tolist()),
    ]
    return Sheet("Planned replacements, if no unit fails first", [*budget.columns[:2], *added])


def budget_sheet(forecast: "Forecast | None", title: str = "Budget") -> Sheet | None:
    if forecast is None or not len(table := forecast.periods) or (history := forecast.ensemble.history) is None:
        return None
    is_dated, level = isinstance(table["start"].iloc[0], str), f"{forecast.level:.0%}"
    if is_dated:
        last_days = np.array(table["end"], "datetime64[D]") - np.timedelta64(1, "D")
        table = table.assign(end=np.maximum(last_days, np.array(table["start"], "datetime64[D]")).astype(str))
    total = {name: forecast.fleet.get(name) for name in table} | {"start": "All", "end": None}
    table = pd.concat([table.astype(object), pd.DataFrame([total], dtype=object)])
    unit, hours = "" if is_dated else _in_unit(history), downtime_unit(history)
    if not is_dated:
        table["start"] = [*(roughly(start, 4) for start in table["start"].iloc[:-1]), "All"]
    wanted: dict[str, tuple[str, Kind]] = {
        "start": (f"From{unit}", "date" if is_dated else "text"),
        "end": (f"To{unit}", "date" if is_dated else "amount"),
        "expected_failures": ("Failures to expect", "amount"),
        "failures_low": (f"Low ({level} range)", "count"),
        "failures_high": (f"High ({level} range)", "count"),
        "expected_cost": ("Cost to expect", "amount"),
        "cost_50": ("Enough 5 times in 10", "amount"),
        "cost_80": ("Enough 8 times in 10", "amount"),
        "cost_90": ("Enough 9 times in 10", "amount"),
        "expected_downtime": (f"Downtime to expect ({hours})", "amount"),
        "downtime_90": (f"Downtime at most, 9 times in 10 ({hours})", "amount"),
    }
    if history.fails_once:
        wanted["expected_cost"] = "Cost of failures, if none is replaced sooner", "amount"
    return Sheet(f"{title}, with {forecast.plan or 'no PM'}", _columns(table, wanted))


def parts_sheet(parts: pd.DataFrame, history: History | None) -> Sheet | None:
    if not len(parts):
        return None
    diary = diary_of(history)
    table = parts.assign(lead_time=parts["lead_time"] / (diary.usual if diary else 1))
    table = table.sort_values("stockout_chance", ascending=False, kind="stable")
    wanted: dict[str, tuple[str, Kind]] = {
        "order_now": ("Order now", "count"),
        "reorder_point": ("Reorder point", "count"),
        "on_hand": ("On hand", "amount"),
        "on_order": ("On order", "amount"),
        "stockout_chance": ("Chance of running out", "chance"),
        "lead_time": (f"Lead time{' (days)' if diary else _in_unit(history) if history else ''}", "amount"),
        "expected_demand": ("Demand to expect in that time", "amount"),
        "planned_demand": ("Of that, planned", "amount"),
        "service_level": ("Service level", "chance"),
        "mode": ("Failure mode", "text"),
    }
    return Sheet(
        "Parts, the likeliest to run out first", [Column("Part", "text", [*table.index]), *_columns(table, wanted)]
    )


def replacement_sheet(found: "Replacement | None") -> Sheet | None:
    if found is None or (history := found.ensemble.history) is None:
        return None
    table, diary = found.systems.join(found.options["extra_cost"].unstack()), diary_of(history)
    table = table.sort_values(["keep", "replace_in"], ascending=[False, True], kind="stable")
    table["replace_in"], table["cost_of_waiting"] = found.to_replacement, table["cost_of_waiting"].clip(lower=0)
    # To keep a system for no time at all is to replace it.
    table["keep"] = table["keep"].mask((table["best"] == "replace") & (table["keep"] == 0))
    table["best"], unit = table["best"].str.capitalize(), _in_unit(history)
    if diary and diary.today is not None:
        usage = diary.usage[pd.Index(history.systems).get_indexer(table.index)]
        table["replace_on"] = diary.dates(table.pop("replace_in").to_numpy() / usage)
    year = "a year" if diary else duration(found.wait, history.time_unit)
    wanted: dict[str, tuple[str, Kind]] = {
        "age": (f"Age{unit}", "amount"),
        "best": ("Best", "text"),
        "probability_best": ("Chance that it is best", "chance"),
        **{name: (f"Extra cost to {name}", "amount") for name in ("keep", "overhaul", "replace")},
        "replace_in": (f"Replace in{unit}", "amount"),
        "replace_on": ("Replace about", "date"),
        "cost_of_waiting": (f"Cost of waiting {year}", "amount"),
    }
    return Sheet("Keep, overhaul or replace", [Column("System", "text", [*table.index]), *_columns(table, wanted)])


def major_repairs_sheet(history: History) -> Sheet | None:
    bar, table = major_repairs(history)
    wanted: dict[str, tuple[str, Kind]] = {
        "date": ("Date", "date"),
        "age": (f"At age{_in_unit(history)}", "amount"),
        "mode": ("Failure mode", "text"),
        "cost": ("Cost", "amount"),
    }
    columns = [Column("System", "text", [*table.index]), *_columns(table, wanted)]
    return Sheet(f"Major repairs on record, from {roughly(bar, 3)} each", columns) if len(table) else None


def since_sheet(since: "Since | None") -> Sheet | None:
    if since is None:
        return None
    total = {name: getattr(since, name, "") for name in since.systems}
    table = pd.concat([pd.DataFrame([total], ["All"]), since.modes.rename(lambda mode: f"Mode: {mode}"), since.systems])
    wanted: dict[str, tuple[str, Kind]] = {
        "came": ("Failures that came", "count"),
        "median_failures": ("Forecast", "count"),
        "failures_low": ("Low (90% range)", "count"),
        "failures_high": ("High (90% range)", "count"),
        "change": ("Change", "text"),
    }
    return Sheet(f"Since {since.date}", [Column("System or mode", "text", [*table.index]), *_columns(table, wanted)])


def changes_sheet(changes: pd.DataFrame) -> Sheet | None:
    wanted: dict[str, tuple[str, Kind]] = {
        "date": ("Changed on", "date"),
        "scope": ("For", "text"),
        "ratio": ("Failures after, over before", "chance"),
        "ratio_low": ("Low (90% range)", "chance"),
        "ratio_high": ("High (90% range)", "chance"),
        "probability_helped": ("Chance that it helped", "chance"),
        "failures_avoided": ("Failures avoided so far", "amount"),
    }
    return Sheet("Modifications", _columns(changes, wanted)) if len(changes) else None
