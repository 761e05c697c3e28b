"""Headers and keywords, apart from how they happen to be typed."""

import re
import unicodedata
from functools import lru_cache

_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]\s*$")


@lru_cache(4096)
def plain_word(text: str) -> str:
    """Return a header or keyword without case, accents or stray spaces."""
    if not text.isascii():
        text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.sub(r"[\s_]+", "_", text.strip().casefold())


@lru_cache(4096)
def header_word(cell: str) -> str:
    """Return a header as a plain word, without the unit in brackets."""
    return plain_word(_BRACKETS.sub("", unicodedata.normalize("NFKC", cell))).replace("-", "_").replace("\u2019", "'")


def unit_in(cell: str) -> str | None:
    """Return what a header has in brackets, as in `Time (h)`."""
    return found[1].strip() or None if (found := _BRACKETS.search(unicodedata.normalize("NFKC", cell))) else None
