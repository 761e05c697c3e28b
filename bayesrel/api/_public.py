"""What makes a function public: its groups of options spread out as keywords, and its warnings issued once."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from functools import wraps
from typing import Annotated, Any, ForwardRef, TypeVar, get_args, get_origin

from bayesrel._errors import gathering_warnings
from bayesrel._options import OptionGroup
from bayesrel._text import choices

Returned = TypeVar("Returned")


def public(*positional: str, warns: bool = True) -> Callable[[Callable[..., Returned]], Callable[..., Returned]]:
    """Let callers give the options of each `OptionGroup` parameter as keywords.

    The result's warnings are issued, but for those that an argument already carried.

    Parameters
    ----------
    positional
        The options that may be given by their place, in order.
    warns
        False for a function whose purpose is to show the warnings.
    """

    def decorate(function: Callable[..., Returned]) -> Callable[..., Returned]:
        declared, groups = options_of(function), _groups_of(function)
        plain = [
            option.replace(annotation=_without_flag(option.annotation))
            for option in (
                *(declared[name].replace(kind=inspect.Parameter.POSITIONAL_OR_KEYWORD) for name in positional),
                *(option for name, option in declared.items() if name not in positional),
            )
        ]
        signature = inspect.signature(function).replace(parameters=plain)

        @wraps(function)
        def called(*arguments: Any, **keywords: Any) -> Returned:
            for name in keywords.keys() - declared.keys():
                raise TypeError(f"{function.__name__} has no argument {name!r}. {choices(name, declared)}")
            given = dict(signature.bind(*arguments, **keywords).arguments)
            with gathering_warnings(known=list(_warnings_in(given))) as found:
                for name, group in groups.items():
                    members = group.__dataclass_fields__.keys() & given.keys()
                    given[f"group {name}"] = group(**{member: given.pop(member) for member in members})
                result = function(**{name.removeprefix("group "): value for name, value in given.items()})
                found += getattr(result, "warnings", ()) if warns else ()
            return result

        shown = [option for option in plain if not option.name.startswith("_")]
        called.__signature__ = signature.replace(parameters=shown)  # type: ignore[attr-defined]
        return called

    return decorate


def returning_value(function: Callable[..., Any]) -> Callable[..., Any]:
    """Give Python the plain `value` of a result. The command line, which shows its page, calls `in_full`."""

    @wraps(function)
    def called(*arguments: Any, **keywords: Any) -> Any:
        return function(*arguments, **keywords).value

    called.__signature__ = inspect.signature(function).replace(return_annotation=inspect.Signature.empty)  # type: ignore[attr-defined]
    called.in_full = function  # type: ignore[attr-defined]
    return called


def options_of(function: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    """Return a function's options as they are declared, with those of its groups in their place."""
    function = inspect.unwrap(function)
    groups = _groups_of(function)
    return {
        option.name: option.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name, parameter in inspect.signature(function).parameters.items()
        for option in (inspect.signature(groups[name]).parameters.values() if name in groups else [parameter])
    }


def _groups_of(function: Callable[..., Any]) -> dict[str, type[OptionGroup]]:
    kinds = function.__annotations__.items()
    return {name: kind for name, kind in kinds if inspect.isclass(kind) and issubclass(kind, OptionGroup)}


def _without_flag(annotation: Any) -> Any:
    plain = get_args(annotation)[0] if get_origin(annotation) is Annotated else annotation
    return plain.__forward_arg__ if isinstance(plain, ForwardRef) else plain


def _warnings_in(given: object) -> Iterator[Warning]:
    """Yield the warnings of the records and results among some arguments."""
    if isinstance(given, Mapping | list | tuple):
        for each in given.values() if isinstance(given, Mapping) else given:
            yield from _warnings_in(each)
    elif type(given).__module__.startswith("bayesrel."):
        yield from getattr(given, "warnings", ())
