"""The page for a fit of any process."""

from collections.abc import Callable
from typing import Any

from bayesrel.inference._fit import Fit
from bayesrel.reporting._fit_page import fit_page, plain_fit_page
from bayesrel.reporting._page import Page
from bayesrel.reporting._stress_pages import shocks_page, stress_page
from bayesrel.reporting._wear_pages import wear_fit_page

_PAGES: dict[str, Callable[[Any], Page]] = {
    "repair": fit_page,
    "wear": wear_fit_page,
    "stress": stress_page,
    "shocks": shocks_page,
}


def page_of_fit(fit: Fit) -> Page:
    return _PAGES.get(fit.sample.likelihood.kind, plain_fit_page)(fit)
