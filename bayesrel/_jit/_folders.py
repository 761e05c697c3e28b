"""Where the package keeps what it can do without."""

import os
from pathlib import Path

import platformdirs

COMPILED = "compiled"


def cache_folder(name: str) -> Path | None:
    """Return a folder in the user's cache, or None if there is none that can be written to."""
    try:
        (folder := cache_root() / name).mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return None
    return folder if os.access(folder, os.W_OK) else None


def cache_root() -> Path:
    """Return the cache's folder. With no home folder this raises RuntimeError, rather than name a folder called "~"."""
    return Path(os.environ.get("BAYESREL_CACHE_DIR") or platformdirs.user_cache_dir("bayesrel")).expanduser()
