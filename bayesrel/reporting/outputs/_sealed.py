"""Writing a page so that it can later be told from a user's own file, or from one that they have edited."""

import hashlib
import re
from pathlib import Path

from bayesrel._writing import FilePath, write_whole

_SEAL = b"<!-- bayesrel sha256 "
# How reports and forms end. Those from before there were seals are known by this alone.
_ENDING = re.compile(
    rb"""(<p class="quiet">Made with bayesrel [^<]+</p>\s*</section>"""
    rb"""|If no file appeared, copy this text into your reply\..*</script>)\s*</body>\s*</html>\s*\Z""",
    re.DOTALL,
)


def write_page(path: FilePath, html: str) -> None:
    """Write the page, followed by a comment with its checksum."""
    write_whole(path, _sealed(html.encode(errors="backslashreplace")))


def is_our_page(path: Path) -> bool:
    """Tell whether the file is a report or a form that bayesrel wrote, with no sign of an edit since."""
    try:
        content = path.read_bytes()
    except OSError:
        return False
    page, seal, _ = content.rpartition(_SEAL)
    return content == _sealed(page) if seal else bool(_ENDING.search(content))


def _sealed(page: bytes) -> bytes:
    return page + _SEAL + hashlib.sha256(page).hexdigest().encode() + b" -->\n"
