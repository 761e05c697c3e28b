"""Bytes and text from files, and the limits on their size."""

import math
import os
import tomllib
from typing import Any

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel._writing import FilePath

MOST_BYTES, MOST_ROWS, MOST_COLUMNS = 500_000_000, 5_000_000, 2000
# The share of implausible characters at which text is taken for some other code page than Windows-1252.
_GARBLED = 0.5


def too_large(source: str, limit: str) -> InputError:
    return InputError(f"{source} is over the limit of {limit}. Split it, or leave out what is not needed.")


def read_bytes(path: FilePath) -> bytes:
    try:
        with open(path, "rb") as file:
            size = os.fstat(file.fileno()).st_size
            # A pipe has no size until it is read.
            content = b"" if size > MOST_BYTES else file.read(size + 1 if size else MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {os.fspath(path)}: {error.strerror}. Check the path.") from None
    if max(size, len(content)) > MOST_BYTES:
        raise too_large(os.fspath(path), f"{MOST_BYTES // 10**6} MB")
    return content


def read_text(path: FilePath) -> str:
    return decoded(read_bytes(path), os.fspath(path))


def read_toml(path: FilePath) -> dict[str, Any]:
    text = read_text(path).replace("\r\n", "\n").replace("\r", "\n").replace("\u00a0", " ")
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{os.fspath(path)} is not valid TOML: {error}. Put names and priors in quotes.") from None


def decoded(content: bytes, source: str, encoding: str | None = None) -> str:
    """Decode UTF-8 or UTF-16; or else `encoding`, which is Windows-1252 unless it is given."""
    from charset_normalizer import from_bytes

    # Its own ranking and threshold prefer Windows-1252 for some valid UTF-8, such as a short table with a euro sign.
    matches = from_bytes(content, cp_isolation=["utf_8", "utf_16", "cp1252"], threshold=math.inf)
    texts = {
        name: str(match)
        for match in matches
        for name in match.could_be_from_charset
        if "\0" not in str(match) and (name != "cp1252" or match.chaos < _GARBLED)
    }
    text = texts.get("utf_8", texts.get("utf_16"))
    if text is None:
        text = _decode_as(content, source, encoding) if encoding else texts.get("cp1252")
    if text is None or "\0" in text:
        raise InputError(
            f"{source} is not a text file in UTF-8, UTF-16 or Windows-1252, or it holds NUL characters. Save it as "
            f"CSV, in UTF-8; or name its encoding, as in {option('encoding', 'cp1251')}."
        )
    return text.lstrip("\ufeff").rstrip("\x1a")


def _decode_as(content: bytes, source: str, encoding: str) -> str:
    try:
        return content.decode(encoding)
    except (LookupError, UnicodeError):
        raise InputError(
            f"{option('encoding')}: {source} cannot be read as {encoding}. Name another, such as cp1251."
        ) from None
