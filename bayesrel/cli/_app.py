"""The command that opens the app."""

import signal
import time
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Annotated

from typer import Option

from bayesrel._text import printable
from bayesrel.cli._run import running


def app(
    folder: Annotated[
        Path | None, Option(metavar="PATH", help="Where analyses are kept. By default, bayesrel in your documents.")
    ] = None,
    port: Annotated[int, Option(metavar="N", help="By default, any that is free.", show_default=False)] = 0,
    browser: Annotated[bool, Option(help="Open it in your browser, or only print its address.")] = True,
) -> None:
    """Open a page in your browser that takes you from an export to a plan. Nothing leaves your computer."""
    from bayesrel.app._server import opened_in_browser, serving

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with running(as_json=False), suppress(KeyboardInterrupt), serving(folder, port) as served:
        print(
            printable(f"bayesrel is at {served.address}\nAnalyses are kept in {served.folder}\nPress Ctrl+C to stop."),
            flush=True,
        )
        with opened_in_browser(served) if browser else nullcontext():
            while True:
                time.sleep(1)
