"""Which policies apply to a case, and the settings that it gives them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bayesrel._errors import DataWarning, InputError
from bayesrel._spelling import option
from bayesrel._text import choices, listing
from bayesrel.decisions.inspection._case import POLICIES, STEP_POLICIES, SWITCHING_POLICIES, Case, case_from
from bayesrel.decisions.inspection._simulator import Continuous, Settings, WearSimulator


def held_settings(case: Case, keys: Sequence[str]) -> dict[str, Any]:
    for key in set(keys) - (given := case.policy.keys() - {"name"}):
        raise InputError(
            f"{option('hold', key)}: the case's [policy] table has no such value. {choices(key, sorted(given))}"
        )
    held = {key: case.policy[key] for key in keys}
    lists = [value for value in held.values() if isinstance(value, tuple)]
    return held | ({"exposures": _exposures(case, lists[0])} if lists else {})


def _exposures(case: Case, entries: tuple[float, ...]) -> tuple[float, ...]:
    return tuple(case.policy.get("exposures", np.linspace(0, 1, len(entries)).tolist()))


def _lacking(case: Case, name: str) -> str | None:
    """Return what the case would need for this policy to apply."""
    keys = POLICIES[name]
    if (name in SWITCHING_POLICIES) != case.is_continuous:
        applicable = SWITCHING_POLICIES if case.is_continuous else STEP_POLICIES
        other = "discrete" if case.is_continuous else "continuous"
        return f"{other} time. With this case, use one of {listing(applicable)}"
    if not case.stress and ("alarm_above" in keys or (name in SWITCHING_POLICIES and name != "static")):
        return "a [stress] table. Add one"
    prices = {
        "corrective": True,
        "downtime": True,
        "preventive": name != "chart-only",
        "inspection": "inspect_every" in keys,
    }
    prices |= {
        "status_check": "alarm_above" in keys,
        "service": bool(case.policy.get("service_every")) and "service_every" in keys,
    }
    missing = [item for item, needed in prices.items() if needed and item not in case.costs]
    return f"costs.{missing[0]}. Add it, as 0 if it is free" if missing else None


def policies_to_try(case: Case, rank: bool) -> list[str]:
    """Return the case's own policy; or, to `rank` them, all that apply."""
    names = list(SWITCHING_POLICIES if case.is_continuous else STEP_POLICIES) if rank else [case.policy["name"]]
    if found := [name for name in names if not _lacking(case, name)]:
        return found
    raise case.error(f"the policy {names[0]} needs {_lacking(case, names[0])}.")


def given_settings(process: WearSimulator, name: str, notes: list[DataWarning]) -> Settings:
    """Return the case's own settings. In continuous time, the default table fills in for them."""
    case, keys = process.case, POLICIES[name]
    given = {key: value for key, value in case.policy.items() if key != "name"}
    if name == "fixed-age" and "replace_at" not in given and "inspect_every" in given:
        renamed = case_from({"policy": {"replace_at": given.pop("inspect_every")}}, case.source)
        given["replace_at"] = renamed.policy["replace_at"]
        notes.append(
            DataWarning("Fixed-age has no inspections, so inspect_every was taken as replace_at.", "setting-renamed")
        )
    if unused := sorted(given.keys() - set(keys)):
        notes.append(DataWarning(f"The policy {name} does not use {listing(unused)}.", "setting-unused"))
    settings = {key: given[key] for key in keys if key in given}
    if isinstance(process, Continuous) and not settings.keys() & {"inspect_every", "replace_above"}:
        settings |= process.default_table
        if not (case.costs["downtime"] and case.costs["inspection"]):
            raise case.error(
                "with free downtime or free inspections no wait is best. Give inspect_every and replace_above."
            )
    for key in set(keys) - settings.keys() - {"service_every", "exposures"}:
        raise case.error(f"[policy] has no {key}, which {name} needs. Add it, or give {option('optimize')}.")
    if lists := [value for value in settings.values() if isinstance(value, tuple)]:
        settings["exposures"] = settings.get("exposures") or _exposures(case, lists[0])
    return for_policy(process, name, settings)


def for_policy(process: WearSimulator, name: str, settings: Settings) -> dict[str, Any]:
    """Return the settings that a policy uses. Static takes a table's entry at the long-run stressed share."""
    used = {key: value for key, value in settings.items() if key in POLICIES[name]}
    if not isinstance(process, Continuous) or name != "static":
        return used
    exposures, share = used.pop("exposures", ()), process.stressed_share
    return {key: float(np.interp(share, exposures, v)) if isinstance(v, tuple) else v for key, v in used.items()}
