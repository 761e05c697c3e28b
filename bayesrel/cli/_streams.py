"""Standard output and error that may be missing, closed or full, without costing the work or its files."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO, cast

from bayesrel.cli._run import BAD_INPUT, tell

_READER_LEFT = 1


class _Forgiving:
    """A text stream that notes a failure to write, and from then on discards what it is given."""

    def __init__(self, stream: TextIO) -> None:
        self.stream = stream
        self.failure: OSError | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self.stream, name)

    def write(self, text: str) -> int:
        with self._noting_failure():
            self.stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._noting_failure():
            self.stream.flush()

    @contextmanager
    def _noting_failure(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.failure = self.failure or error
            # Python would try the unwritten text again as it exits.
            with suppress(OSError), open(os.devnull, "w") as nowhere:
                os.dup2(nowhere.fileno(), self.stream.fileno())


@contextmanager
def forgiving_streams() -> Iterator[None]:
    """Let a command finish whatever happens to its streams. If results could not be written, it then fails.

    A stream that is absent from the start, as under pythonw, is no failure: nobody asked to read it.
    """
    with ExitStack() as stack:
        nowhere = stack.enter_context(open(os.devnull, "w", errors="ignore"))
        out, err = (
            _Forgiving(nowhere if stream is None or getattr(stream, "closed", False) else stream)
            for stream in (sys.stdout, sys.stderr)
        )
        stack.enter_context(redirect_stdout(cast(TextIO, out)))
        stack.enter_context(redirect_stderr(cast(TextIO, err)))
        try:
            yield
        except SystemExit:
            _require_written(out)
            raise
        _require_written(out)


def _require_written(out: _Forgiving) -> None:
    out.flush()
    if isinstance(out.failure, BrokenPipeError):
        raise SystemExit(_READER_LEFT)
    if out.failure:
        tell(f"Error: Cannot write the results to standard output: {out.failure.strerror}. Send them elsewhere.")
        raise SystemExit(BAD_INPUT)
