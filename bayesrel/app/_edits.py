"""What each of the app's forms does to a kept analysis."""

from collections.abc import Mapping
from typing import Any

from bayesrel._errors import InputError
from bayesrel.app._settings import FIELDS, FILES, MEANINGS, READING, ROLES, SHEETS, checked
from bayesrel.app._shelf import Kept

_ONE_FILE = ("register", "parts", "mode_words")
_STALE = "That page was out of date, so nothing was changed. Look at it again."


def set_fields(kept: Kept, form: Mapping[str, str]) -> None:
    """Take the fields that a form has. A switch that is off is sent empty."""
    kept.settings |= {name: checked(name, form[name]) for name in FIELDS if name in form}


def set_reading(kept: Kept, form: Mapping[str, str], view: Mapping[str, Any]) -> None:
    """Take a remedy, or the choices for the sheets, columns and codes that the reading showed."""
    if form.get("stamp") != view["stamp"]:
        raise InputError(_STALE)
    if "remedy" in form:
        messages = filter(None, [view["problem"], view.get("other_reading"), *view["warnings"]])
        buttons = [button for message in messages for button in message["buttons"]]
        _apply(kept, next((button for button in buttons if button["label"] == form["remedy"]), None))
    for at, sheet in enumerate(view["sheets"]):
        if form.get(f"sheet-{at}") in SHEETS:
            kept.sheets[sheet] = form[f"sheet-{at}"]
    moves = [
        (column, role)
        for at, column in enumerate(view["columns"])
        if (role := form.get(f"role-{at}", column["role"])) != column["role"]
    ]
    kept.columns |= {column["role"]: "" for column, _ in moves if column["role"] in ROLES.keys() - {"unused"}}
    kept.columns |= {role: column["header"] for column, role in moves if role in ROLES.keys() - {"unused"}}
    for at, code in enumerate(view["codes"]):
        if (meaning := form.get(f"code-{at}")) in MEANINGS and (
            meaning != code["meaning"] or (code["is_guess"] and "confirm" in form)
        ):
            kept.events[code["code"]], kept.columns["event"] = meaning, view["code_column"]
    set_fields(kept, {name: typed for name, typed in form.items() if name in READING})


def _apply(kept: Kept, button: Mapping[str, str] | None) -> None:
    if button is None:
        raise InputError(_STALE)
    name, value = button["name"], button["value"]
    if name in ("columns", "events"):
        getattr(kept, name)[button["key"]] = value
    else:
        kept.settings[name] = (
            f"{kept.settings.get(name, '')}\n{value}".strip() if READING[name].kind == "lines" else value
        )


def add_file(kept: Kept, use: str, name: str, content: bytes) -> None:
    if use not in FILES:
        raise InputError("Say what the file is.")
    kept.files[use] = [*([] if use in _ONE_FILE else kept.files.get(use, [])), kept.add_file(name, content)]


def remove_file(kept: Kept, name: str) -> None:
    """Stop using a file. It stays in the folder, so that its name is never another file's."""
    kept.files = {use: left for use, names in kept.files.items() if (left := [each for each in names if each != name])}
