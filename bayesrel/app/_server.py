"""Starting and stopping the app."""

import secrets
import socket
import threading
import time
import webbrowser
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import platformdirs
import uvicorn

from bayesrel._errors import InputError
from bayesrel.app._guard import Guard
from bayesrel.app._pages import Pages
from bayesrel.app._shelf import Shelf
from bayesrel.app._worker import Worker


class Running(NamedTuple):
    address: str
    folder: Path
    worker: Worker


@contextmanager
def serving(folder: Path | None = None, port: int = 0) -> Iterator[Running]:
    """Serve the app on the loopback, at a free port unless one is given."""
    shelf = Shelf(folder or platformdirs.user_documents_path() / "bayesrel")
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except (OSError, OverflowError) as error:
        raise InputError(f"Cannot listen on port {port}: {error}. Choose another, or leave it out.") from None
    secret, port = secrets.token_urlsafe(24), listener.getsockname()[1]
    with listener, closing(Worker()) as worker:
        guarded = Guard(Pages(shelf, worker, f"/{secret}").application(), secret, port)
        # No log of requests, which would hold the secret.
        config = uvicorn.Config(
            guarded,
            lifespan="off",
            ws="none",
            access_log=False,
            log_level="warning",
            proxy_headers=False,
            timeout_graceful_shutdown=1,
        )
        server = uvicorn.Server(config)
        (thread := threading.Thread(target=server.run, args=([listener],), daemon=True)).start()
        while thread.is_alive() and not server.started:
            time.sleep(0.01)
        try:
            yield Running(f"http://127.0.0.1:{port}/{secret}/", shelf.folder, worker)
        finally:
            server.should_exit = True
            thread.join(5)


@contextmanager
def opened_in_browser(running: Running) -> Iterator[None]:
    """Open the app by way of a private file, since other users can read the address on a browser's command line."""
    door = running.folder / f"open-{secrets.token_hex(4)}.html"
    try:
        with suppress(OSError):
            door.touch(0o600, exist_ok=False)
            door.write_text(f'<!DOCTYPE html><meta http-equiv="refresh" content="0; url={running.address}">', "utf-8")
            threading.Thread(target=webbrowser.open, args=(door.as_uri(),), daemon=True).start()
        yield
    finally:
        door.unlink(missing_ok=True)
