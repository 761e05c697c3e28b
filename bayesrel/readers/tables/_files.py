"""Bytes and text from files, and the limits on their size."""

import codecs
import os
import re
import tomllib
from itertools import islice
from typing import Any

from bayesrel._errors import DataWarning, InputError, emit
from bayesrel._spelling import option
from bayesrel._writing import FilePath

MOST_BYTES, MOST_ROWS, MOST_COLUMNS = 500_000_000, 5_000_000, 2000
_RUNS_EXAMINED = 200
_WESTERN = "àáâãäåæçèéêëìíîïñòóôõöøùúûüßœ°ºª€£§µ²³±½¼«»¿¡•…\u00d7\u2013\u2014\u2018\u2019“”„\u00a0"
_MARKED_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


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
    """`encoding` is for text that is not Unicode."""
    marked = next((name for mark, name in _MARKED_ENCODINGS if content.startswith(mark)), "utf-8-sig")
    if marked == "utf-8-sig" and b"\0" in content[:4]:
        marked = "utf-16-be" if content.startswith(b"\0") else "utf-16-le"
    try:
        text = content.decode(marked)
    except UnicodeDecodeError:
        text = _decode_as(content, source, encoding) if encoding else _decode_legacy(content, source)
    if "\0" in text or content.startswith(b"PK\x03\x04"):
        raise InputError(f"{source} is not a text file. Save it as CSV, in UTF-8.")
    return text.lstrip("\ufeff").rstrip("\x1a")


def _decode_as(content: bytes, source: str, encoding: str) -> str:
    try:
        return content.decode(encoding)
    except (LookupError, UnicodeError):
        raise InputError(
            f"{option('encoding')}: {source} cannot be read as {encoding}. Name one such as cp1252."
        ) from None


def _decode_legacy(content: bytes, source: str) -> str:
    """Text that is not valid UTF-8."""
    damaged = content.decode("utf-8", errors="replace")
    if len(re.findall("[^\x00-\x7f\ufffd]", damaged)) > 2 * damaged.count("\ufffd"):
        line = damaged[: damaged.index("\ufffd")].count("\n") + 1
        raise InputError(f"{source}, line {line}: a stray byte is not UTF-8, as the rest is. Retype that cell.")
    # Western text mostly has its accents far apart. Other scripts have runs of high bytes, and must be guessed.
    runs = islice(re.finditer(rb"[\x80-\xff]{3}|([\x80-\xff][\x40-\xff]){4}", content), _RUNS_EXAMINED)
    if all(_is_western(content[max(run.start() - 20, 0) : run.end() + 20]) for run in runs):
        return content.decode("cp1252", errors="replace")
    from charset_normalizer import from_bytes

    encoding = guess.encoding if (guess := from_bytes(content).best()) else "cp1252"
    if b"\0" not in content:
        message = f"{source} is not UTF-8, and was read as {encoding}. If names look wrong, give {option('encoding')}."
        emit([DataWarning(message, "encoding-guessed")])
    return content.decode(encoding, errors="replace")


def _is_western(piece: bytes) -> bool:
    """Whether, as Windows-1252, it has only usual signs, and words whose accents stand among plain letters."""
    text = piece.decode("cp1252", errors="replace")
    accented = [word for word in re.findall(r"[^\W\d_]{3,}", text) if not word.isascii()]
    is_mixed = all(3 * sum(map(str.isascii, word)) >= len(word) for word in accented)
    return is_mixed and all(sign.isascii() or sign.lower() in _WESTERN for sign in text)
