"""What keeps other users of the computer, and other sites in the browser, out of the app."""

import secrets

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from bayesrel.readers.tables._files import MOST_BYTES

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src data:; connect-src 'self'; "
        "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
_WRAPPING = 100_000  # bytes of a form around its file


class Guard:
    """Let through only requests that have the secret, and that come to this very address from its own pages.

    The secret is in the path and not in a cookie, which a browser would send to every port of this computer.
    """

    def __init__(self, app: ASGIApp, secret: str, port: int) -> None:
        self.app, self.secret, self.hosts = app, secret.encode(), (f"127.0.0.1:{port}", f"localhost:{port}")

    def _refusal(self, scope: Scope) -> tuple[str, int] | None:
        headers, first = Headers(scope=scope), scope["path"].removeprefix("/").partition("/")[0]
        if (host := headers.get("host")) not in self.hosts or headers.get(
            "origin", f"http://{host}"
        ) != f"http://{host}":
            return "This app answers only its own pages.", 403
        if not secrets.compare_digest(first.encode(errors="replace"), self.secret):
            return (
                "This is not the app's present address. Open the one in its terminal: your analyses are kept.",
                403,
            )
        if scope["method"] == "POST" and (
            "transfer-encoding" in headers or not headers.get("content-length", "").isdigit()
        ):
            return "The request does not say how long it is.", 411
        if int(headers.get("content-length", 0)) > MOST_BYTES + _WRAPPING:
            return (
                f"That is over the limit of {MOST_BYTES // 10**6} MB. Split it, or leave out what is not needed.",
                413,
            )
        return None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        refusal = self._refusal(scope)
        await (PlainTextResponse(*refusal) if refusal else self.app)(scope, receive, with_headers)
