"""How to ask about each quantity, in words that need no statistics."""

from bayesrel.priors._names import RELIABILITY, age_in, listed_as
from bayesrel.priors.experts._units import unit_text

_SHARE = "Give a share from 0 to 1: 0.3 means three in ten."
_OF_MANY = "Think of many new ones, with no preventive maintenance."

# For each quantity: the question, and a hint.
_WORDING = {
    "mttf": (
        "How long does a new {about} last before it first fails, on average?",
        f"{_OF_MANY} This is about their average, and not about any one of them.",
    ),
    "b10": ("By what age has one new {about} in ten failed?", _OF_MANY),
    RELIABILITY: ("What share of new ones is still working after {age}, with no failure?", f"{_OF_MANY} {_SHARE}"),
    "rate": ("How often does a new {about} fail?", "Give the number of failures {per_unit}, which may be a fraction."),
    "scale": ("By what age have about two new ones in three failed?", _OF_MANY),
    "shape": (
        "How fast does the {about} wear out?",
        "Compare its risk of failing with that at half its age. Give 1 if it is the same, 2 if it is twice as high, "
        "and 3 if it is four times as high. Below 1, failures grow rarer with age.",
    ),
    "log_sd": (
        "How much do the lives of new ones vary?",
        "Give 0.3 if two in three last within a factor of 1.35 of the typical life, 0.7 if within a factor of 2, and "
        "1.1 if within a factor of 3.",
    ),
    "growth": (
        "How fast do failures grow more frequent?",
        "Give 0.1 if they become a tenth more frequent {per_unit}, 0 if they stay level, and less if they fall off.",
    ),
    "rho": (
        "How much of the wear does a {action} undo?",
        "Give 0 if it leaves the {about} as worn as just before, 1 if as good as new, or a share between.",
    ),
    "p_perfect": (
        "What share of the time does a {action} leave the {about} as good as new?",
        f"The rest of the time it leaves it as worn as just before. {_SHARE}",
    ),
    "pace": (
        "How much faster does the {about} wear after each {action} than before it?",
        "Give 1 if it lasts as long as before, 2 if half as long, and below 1 if longer.",
    ),
    "renewal_shape": (
        "How regularly do failures come?",
        "Give 1 if they come at random, 3 if nearly like clockwork, and below 1 if in bursts.",
    ),
}
# In these, the parameter does not mean what it does in a Weibull law.
_OF_BASELINE = {
    ("gamma", "shape"): (
        _WORDING["shape"][0],
        "Give 1 if it fails at random, whatever its age. Otherwise, give the number of knocks that it takes to fail.",
    ),
    ("gamma", "scale"): ("How long is it from one knock to the next, on average?", ""),
    ("lognormal", "scale"): ("By what age has half of new ones failed?", _OF_MANY),
    ("bathtub", "scale"): ("By what age has wear alone made two new ones in three fail?", "Leave out early faults."),
    ("bathtub", "shape"): (_WORDING["shape"][0], _WORDING["shape"][1].rpartition(" Below")[0]),
    ("bathtub", "early_scale"): (
        "If it never wore out, by what age would early faults make two new ones in three fail?",
        "Where early faults are rare, this is a very long time.",
    ),
    ("bathtub", "early_shape"): (
        "How slowly do early faults die away?",
        "Give a number from 0 to 1: near 0 if they come only at the very start, and near 1 if they hardly lessen.",
    ),
}


def wording_of(quantity: str, baseline: str, about: str, unit: str) -> tuple[str, str]:
    """Return the question and its hint."""
    name, _, _ = listed_as(quantity).partition("_pm")
    texts = _OF_BASELINE.get((baseline, name)) or _WORDING.get(name, ("What is the {name} of the {about}?", ""))
    fields = {
        "about": about,
        "action": "preventive maintenance" if "_pm" in quantity else "repair",
        "age": f"{age_in(quantity) or 0:g} {unit}",
        "name": quantity.replace("_", " "),
        "per_unit": unit_text(unit, -1),
    }
    return texts[0].format(**fields), texts[1].format(**fields)
