"""From a public function's options to flags, and from what is typed to Python values."""

import inspect
from collections.abc import Callable, Sequence
from typing import Annotated, Any, get_args, get_origin

import typer

from bayesrel._errors import InputError
from bayesrel._flags import flag_words
from bayesrel._options import Argument, Flag
from bayesrel.api._public import options_of

_PLAIN = (bool, bool | None, int, int | None, float, float | None)
_CLICK_TYPES = {"text": str | None, "floats": list[float] | None, "range": tuple[float, float] | None}


def flags_of(functions: Sequence[Callable[..., Any]]) -> dict[str, inspect.Parameter]:
    """Return the options of these functions that can be typed."""
    options = {name: option for function in functions for name, option in options_of(function).items()}
    return {name: option for name, option in options.items() if get_origin(option.annotation) is Annotated}


def flag_of(option: inspect.Parameter) -> Flag:
    flag: Flag = get_args(option.annotation)[1]
    return flag


def for_typer(option: inspect.Parameter, is_required: bool) -> inspect.Parameter:
    """Declare an option as Typer wants it."""
    kind, flag, name = get_args(option.annotation)[0], flag_of(option), flag_words(option.name)[0]
    kind = kind if flag.form == "text" and kind in _PLAIN else _CLICK_TYPES.get(flag.form, list[str] | None)
    if isinstance(flag, Argument):
        told = typer.Argument(metavar=flag.metavar, help=flag.help)
    else:
        names = f"{name}/{flag_words(option.name, False)[0]}" if kind == bool | None else name
        told = typer.Option(names, metavar=flag.metavar or None, help=flag.help)
    default = option.default if isinstance(option.default, str | int | float) else None
    return option.replace(annotation=Annotated[kind, told], default=option.empty if is_required else default)


def value_of(option: inspect.Parameter, typed: Any) -> Any:
    """Turn what was typed for an option into its Python value."""
    parse = _PARSERS.get(flag_of(option).form)
    return parse(flag_words(option.name)[0], typed) if parse else typed


def _pairs(flag: str, items: Sequence[str], bare: str | None = None) -> dict[str, str]:
    """Split each NAME=VALUE. `bare` is the name for a value that comes without one."""
    from bayesrel.priors._names import quantity_name

    found: dict[str, str] = {}
    for item in items:
        name, equals, value = (part.strip() for part in item.partition("="))
        if not equals and bare:
            name, value = bare, name
        if not name or not value or "(" in name.partition("[")[0]:
            raise InputError(f"{flag} {item!r} lacks a name or a value. Write {flag} NAME=VALUE.")
        if quantity_name(name) in map(quantity_name, found):
            raise InputError(f"{flag} is given twice{'' if name == bare else f' for {name}'}. Keep one.")
        found[name] = value
    return found


def _values(flag: str, items: Sequence[str], bare: str | None = None) -> dict[str, float]:
    found = {}
    for name, word in _pairs(flag, items, bare).items():
        try:
            found[name] = float(word)
        except ValueError:
            raise InputError(f"{flag} {name}: {word!r} is not a number. Write it like 1.5.") from None
    return found


def _columns(flag: str, items: Sequence[str]) -> dict[str, list[str]]:
    """Split each ROLE=HEADER. With no header, the role is switched off."""
    named: dict[str, list[str]] = {}
    for item in items:
        role, equals, header = (part.strip() for part in item.partition("="))
        if not role or not equals:
            raise InputError(f"{flag} {item!r} lacks a role or a header. Write {flag} ROLE=HEADER.")
        named.setdefault(role.lower(), []).append(header)
    return named


def _events(flag: str, items: Sequence[str]) -> dict[str, str]:
    events: dict[str, str] = {}
    for item in items:
        code, equals, event = item.rpartition("=")
        if not equals or code in events:
            raise InputError(f"{flag} {item!r}: write CODE=EVENT, once for each code.")
        events[code] = event
    return events


def _points(flag: str, items: Sequence[str]) -> dict[float, float]:
    from bayesrel.readers.experts._answer_files import level_from

    points = {}
    for item in items:
        level, _, value = item.partition("=")
        try:
            if not 0 < level_from(level) < 1 or level.strip() == "1" or level_from(level) in points:
                raise ValueError
            points[level_from(level)] = float(value)
        except ValueError:
            raise InputError(
                f"{flag} {item!r} needs a probability and a number, once for each. Write it like 0.25=12 or 25%=12."
            ) from None
    return points


def _prices(flag: str, items: Sequence[str]) -> object:
    """Read a number or an opinion, or one for each mode. Of several for every mode, the last counts."""
    of_modes = [item for item in items if "=" in item.partition("(")[0]]
    usual: dict[str, object] = {}
    for item in [item for item in items if item not in of_modes]:
        try:
            usual["*"] = float(item)
        except ValueError:
            usual["*"] = item
    return _values(flag, of_modes) | usual if of_modes else usual["*"]


def _once(flag: str, items: Sequence[str]) -> str:
    if len(items) > 1:
        raise InputError(f"{flag} is given twice. Give one at a time.")
    return items[0]


_PARSERS: dict[str, Callable[[str, Any], Any]] = {
    "pairs": _pairs,
    "values": _values,
    "columns": _columns,
    "events": _events,
    "effects": lambda flag, items: _pairs(flag, items, "*"),
    "periods": lambda flag, items: _values(flag, items, "pm"),
    "points": _points,
    "prices": _prices,
    "once": _once,
}
