import json
import re
import secrets
import time
import urllib.error
import urllib.parse
import urllib.request
from typing import NamedTuple

import pytest

from bayesrel.app._server import serving


class Reply(NamedTuple):
    status: int
    text: str
    url: str
    headers: object


class Client:
    """Talks to the app as a browser without scripts would."""

    def __init__(self, running):
        self.running, self._opener = running, urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def ask(self, url, fields=None, file=None, headers=None):
        body, headers, edge = None, dict(headers or {}), secrets.token_hex(8)
        if fields is not None or file:
            parts = [(f'name="{name}"', str(value).encode()) for name, value in (fields or {"": ""}).items()]
            parts += [(f'name="file"; filename="{file[0]}"', file[1])] if file else []
            lines = [
                f"--{edge}\r\nContent-Disposition: form-data; {said}\r\n\r\n".encode() + content
                for said, content in parts
            ]
            body = b"\r\n".join([*lines, f"--{edge}--".encode()])
            headers["Content-Type"] = f"multipart/form-data; boundary={edge}"
        request = urllib.request.Request(urllib.parse.urljoin(self.running.address, url), body, headers)
        try:
            reply = self._opener.open(request)
        except urllib.error.HTTPError as error:
            reply = error
        with reply:
            return Reply(reply.status, reply.read().decode(errors="replace"), reply.url, reply.headers)

    def settled(self, reply):
        """Wait for any work that a page shows, and return the page then."""
        began = time.monotonic()
        while task := re.search(r'data-task="(\w+)"', reply.text):
            assert time.monotonic() - began < 300
            if json.loads(self.ask(urllib.parse.urljoin(reply.url, f"progress?task={task[1]}")).text).get(
                "is_finished"
            ):
                reply = self.ask(reply.url)
        return reply

    def dropped(self, name, content):
        """Drop a file. Return the address of its analysis, and its reading."""
        reply = self.settled(self.ask("new", file=(name, content.encode())))
        return reply.url.removesuffix("reading"), reply

    def answered(self, at, **fields):
        return self.settled(self.ask(f"{at}ask", fields))


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("shelf")) as running:
        yield Client(running)
