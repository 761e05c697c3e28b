"""The package's options, spelt as flags."""

import shlex
from collections.abc import Mapping

from bayesrel._spelling import Spelling

_OTHER_NAMES = {
    "changes": "change",
    "columns": "column",
    "covariates": "covariate",
    "events": "event",
    "factors": "factor",
    "fixed": "fix",
    "pm_plan": "pm-every",
    "priors": "prior",
    "quantiles": "quantile",
    "span": "range",
    "quantities": "quantity",
    "repair": "model",
    "times": "at",
    "workbook": "out",
}
_COMMANDS = {
    "compare_wear": "degradation compare",
    "fit_shocks": "degradation shocks",
    "fit_wear": "degradation fit",
    "fit_stress": "degradation stress",
    "pool_experts": "experts show",
    "score_experts": "experts score",
    "wear_life": "degradation life",
    "wear_policy": "degradation policy",
}
_PLACEHOLDERS = {"fixed": "VALUE", "priors": "SPEC"}


class Flags(Spelling):
    def option(self, name: str, value: object = None) -> str:
        return shlex.join(flag_words(name, value))

    def entry(self, name: str, key: str) -> str:
        return f"{self.option(name)} {key}"

    def command(self, function: str) -> str:
        return f"bayesrel {_COMMANDS.get(function, function)}"


def flag_words(name: str, value: object = None) -> list[str]:
    """Return an option and its value as a shell would pass them."""
    flag = "--" + _OTHER_NAMES.get(name, name).replace("_", "-")
    if value is False:
        return [flag.replace("--", "--no-")]
    if isinstance(value, list):
        return [word for item in value for word in (flag, item)]
    if isinstance(value, Mapping):
        return [
            word
            for key, item in value.items()
            for word in (flag, f"{key}={_PLACEHOLDERS[name] if item is ... else item}")
        ]
    return (
        [flag] if value is None or value is True else [flag, f"{value:g}" if isinstance(value, float) else str(value)]
    )
