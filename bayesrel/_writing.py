"""Writing a file whole or not at all."""

import errno
import os
import secrets
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeAlias

from bayesrel._errors import InputError

FilePath: TypeAlias = str | os.PathLike[str]

_REMEDIES = {
    errno.ENOSPC: "Free some space, or choose another disk.",
    errno.EDQUOT: "Free some space, or choose another disk.",
    errno.EFBIG: "Raise the limit on file size (ulimit -f), or choose another disk.",
    errno.ENAMETOOLONG: "Choose a shorter name.",
    errno.ELOOP: "Mend the link, or choose another path.",
    errno.ENOENT: "Name a file in a folder that exists.",
    errno.ENOTDIR: "Name a file in a folder that exists.",
    errno.EACCES: "Make the file and its folder writable, or choose another path.",
}


def write_whole(path: FilePath, content: str | bytes) -> None:
    """Write a draft, which then takes the file's place. Any failure leaves whatever was there before."""
    content = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    with _explained(path):
        target = _target(path)
        with _draft(target, content) as draft:
            os.replace(draft, target)


def require_writable(path: FilePath) -> None:
    """Refuse a path before the work whose result it is to hold. Only trying it shows a full or read-only disk."""
    with _explained(path), _draft(_target(path), b"?"):
        pass


@contextmanager
def _explained(path: FilePath) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        remedy = _REMEDIES.get(error.errno or 0, "Choose another path.")
        raise InputError(f"Cannot write {os.fspath(path)}: {error.strerror or error}. {remedy}") from None


def _target(path: FilePath) -> Path:
    """Return the file that a path means, through any symbolic links. It need not exist yet."""
    name = os.fspath(path)
    if "\0" in name or not os.path.basename(name):
        raise InputError(f"Cannot write {name!r}: that is not the name of a file. Choose another path.")
    with suppress(FileNotFoundError):
        if not stat.S_ISREG(os.stat(name).st_mode):
            raise InputError(f"Cannot write {name}: it is a folder, a pipe or a device. Name an ordinary file.")
        # Replacing a file asks only its folder's permission.
        if not os.access(name, os.W_OK):
            raise InputError(f"Cannot write {name}: it is read-only. Make it writable, or choose another path.")
    return Path(os.path.realpath(name))


@contextmanager
def _draft(target: Path, content: bytes) -> Iterator[Path]:
    """Yield a file beside the target, with its permissions and this content, and remove it afterwards."""
    draft = target.with_name(f".bayesrel-{secrets.token_hex(6)}")
    try:
        with _created_like(target, draft) as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        yield draft
    finally:
        with suppress(OSError):
            draft.unlink()


def _created_like(target: Path, draft: Path) -> BinaryIO:
    """Create the draft of a file.

    A new file's permissions follow the umask. One that replaces another is private until it has that one's.
    """
    if not target.exists():
        return open(draft, "xb")
    old = target.stat()
    file = open(draft, "xb", opener=lambda name, flags: os.open(name, flags, 0o600))  # noqa: SIM115
    # Only root may give a file away, and some disks have no owners or modes.
    for owner, group in ((-1, old.st_gid), (old.st_uid, -1)) if hasattr(os, "chown") else ():
        with suppress(OSError):
            os.chown(draft, owner, group)
    with suppress(OSError):
        shutil.copystat(target, draft)
    return file
