"""The app's pages and forms."""

import copy
import re
import shutil
import threading
import time
from collections.abc import Callable
from contextlib import nullcontext
from importlib import resources
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile
from starlette.requests import Request
from starlette.responses import FileResponse, HTMLResponse, JSONResponse, RedirectResponse, Response
from starlette.routing import Route

from bayesrel import datasets
from bayesrel._errors import InputError
from bayesrel._text import name_from, printable
from bayesrel.app import _edits, _settings
from bayesrel.app._shelf import ANSWERS, PAGE, READ, WORKBOOK, Kept, Shelf
from bayesrel.app._worker import Job, Worker

_AT_ONCE = 0.5  # seconds for which a page waits for its work, before it shows progress
_LONGEST_NAME, _MOST_FILES = 120, 50
_STATIC = {"page.css": "bayesrel.reporting.outputs", "app.css": "bayesrel.app", "app.js": "bayesrel.app"}
_EXAMPLES = {
    "pump": (
        "One pump, with two experts",
        {"time_unit": "months", "horizon": "24 months", "failure_cost": "10", "pm_cost": "1"},
    ),
    "work_orders": ("A raw export of work orders", {}),
    "compressors": ("Compressors with failure modes", {}),
    "fan_lives": ("Lives of 400 fans", {}),
    "bearing_wear": ("Wear of bearings", {}),
}


class Sent(NamedTuple):
    """A request: its fields or its query, and its files with their names."""

    fields: dict[str, str]
    files: list[tuple[str, bytes]]

    @property
    def file(self) -> tuple[str, bytes]:
        if not self.files:
            raise InputError("Choose a file first.")
        return self.files[0]


class Pages:
    """The app's addresses, each answered by one method. Changes are asked for by POST, one at a time."""

    def __init__(self, shelf: Shelf, worker: Worker, root: str) -> None:
        self.shelf, self.worker, self.root, self._changing = shelf, worker, root, threading.Lock()
        self._jobs: dict[tuple[str, str], Job] = {}
        self._templates = jinja2.Environment(
            loader=jinja2.PackageLoader("bayesrel.app"),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            finalize=lambda value: printable(value) if type(value) is str else value,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        self._templates.globals |= {
            "root": root,
            "words": _settings,
            "localtime": time.localtime,
            "strftime": time.strftime,
        }

    def application(self) -> Starlette:
        shown: dict[str, Any] = {"/": self.home, "/static/{name}": self.static}
        shown |= {
            f"/{{key}}/{name}": getattr(self, name)
            for name in ("reading", "knowledge", "answers", "progress", "story", "download")
        }
        changes: dict[str, Any] = {"/new": self.new}
        changes |= {
            f"/{{key}}/{name}": getattr(self, name)
            for name in ("read", "ask", "cancel", "files", "export", "rename", "delete")
        }
        routes = [
            Route(self.root + path, self._endpoint(page), methods=[method])
            for method, pages in (("GET", shown), ("POST", changes))
            for path, page in pages.items()
        ]
        return Starlette(routes=routes)

    def _endpoint(self, page: Callable[..., Response]) -> Callable[[Request], Any]:
        def respond(request: Request, sent: Sent) -> Response:
            with self._changing if request.method == "POST" else nullcontext():
                if "key" not in request.path_params:
                    return page(sent, **request.path_params)
                try:
                    kept = self.shelf.open(request.path_params["key"])
                except LookupError:
                    return self._page("problem", 404, problem="There is no such analysis. It may have been deleted.")
                return page(sent, kept)

        async def endpoint(request: Request) -> Response:
            try:
                return await run_in_threadpool(respond, request, await _sent(request))
            except InputError as error:
                return self._page("problem", 400, problem=str(error))
            except OSError as error:
                return self._page(
                    "problem",
                    507,
                    problem=f"That could not be kept: {error.strerror}. What was kept before is as it was.",
                )

        return endpoint

    def _page(self, template: str, status: int = 200, kept: Kept | None = None, **shown: Any) -> Response:
        html = self._templates.get_template(f"{template}.html").render(shown, kept=kept, step=template)
        return HTMLResponse(html.encode(errors="backslashreplace"), status)

    def _to(self, kept: Kept | None, page: str = "") -> Response:
        return RedirectResponse(f"{self.root}/{kept.key}/{page}" if kept else f"{self.root}/", 303)

    def _start(self, task: str, kept: Kept) -> Job:
        if earlier := self._jobs.get((kept.key, task)):
            earlier.cancel()
        self._jobs[kept.key, task] = job = self.worker.submit(Job(task, copy.deepcopy(kept)))
        return job

    def _done(self, task: str, kept: Kept, *arguments: str) -> Any:
        job = self.worker.submit(Job(task, kept, arguments))
        job.finished.wait()
        if job.problem:
            raise InputError(job.problem)
        return job.result

    def _current(self, kept: Kept, name: str) -> dict[str, Any] | None:
        return found if (found := kept.result(name)) and found["stamp"] == kept.stamp(name) else None

    def static(self, _: Sent, name: str) -> Response:
        if name not in _STATIC:
            return Response(status_code=404)
        kind = "text/css" if name.endswith(".css") else "text/javascript"
        return Response(resources.files(_STATIC[name]).joinpath(name).read_bytes(), media_type=kind)

    def home(self, _: Sent) -> Response:
        analyses, problems = self.shelf.contents()
        return self._page(
            "home", analyses=analyses, problems=problems, examples=_EXAMPLES, folder=str(self.shelf.folder)
        )

    def new(self, sent: Sent) -> Response:
        if (example := sent.fields.get("example")) not in _EXAMPLES:
            return self._to(self.shelf.new(name_from(Path(sent.file[0]).stem)[:_LONGEST_NAME], *sent.file), "reading")
        path, (name, settings) = datasets.path(str(example)), _EXAMPLES[str(example)]
        kept = self.shelf.new(name, path.name, path.read_bytes())
        kept.settings |= settings
        if example == "pump":
            _edits.add_file(kept, "experts", "illustrative_experts.csv", datasets.path("pump_panel").read_bytes())
        kept.save()
        return self._to(kept, "reading")

    def reading(self, _: Sent, kept: Kept) -> Response:
        if view := self._current(kept, READ):
            return self._page("reading", kept=kept, view=view)
        job = self._jobs.get((kept.key, "read"))
        if job is None or job.kept.stamp(READ) != kept.stamp(READ) or (job.finished.is_set() and not job.problem):
            job = self._start("read", kept)
        if not job.finished.wait(_AT_ONCE):
            return self._page("waiting", kept=kept, job=job)
        # It is told once, so that a reload tries again.
        self._jobs.pop((kept.key, "read"), None)
        if view := self._current(kept, READ):
            return self._page("reading", kept=kept, view=view)
        return self._page("problem", kept=kept, problem=job.problem, can_retry=True)

    def read(self, sent: Sent, kept: Kept) -> Response:
        if (view := self._current(kept, READ)) and "forget" not in sent.fields:
            _edits.set_reading(kept, sent.fields, view)
        elif "forget" in sent.fields:
            kept.columns, kept.events, kept.sheets = {}, {}, {}
            kept.settings = {name: typed for name, typed in kept.settings.items() if name not in _settings.READING}
        kept.save()
        return self._to(kept, "reading")

    def files(self, sent: Sent, kept: Kept) -> Response:
        _edits.set_fields(kept, sent.fields)
        if "remove" in sent.fields:
            _edits.remove_file(kept, sent.fields["remove"])
        for file in [] if "remove" in sent.fields else sent.files or [sent.file]:
            _edits.add_file(kept, sent.fields.get("use", ""), *file)
        kept.save()
        return self._to(kept, "knowledge#files" if sent.fields.get("step") == "knowledge" else "reading")

    def knowledge(self, _: Sent, kept: Kept) -> Response:
        return self._page("knowledge", kept=kept, kind=(kept.result(READ) or {}).get("kind", "failures"))

    def ask(self, sent: Sent, kept: Kept) -> Response:
        _edits.set_fields(kept, sent.fields)
        for file in sent.files:
            _edits.add_file(kept, sent.fields.get("use", ""), *file)
        kept.save()
        if not self._current(kept, ANSWERS):
            self._start("answer", kept)
        elif job := self._jobs.pop((kept.key, "answer"), None):
            job.cancel()
        return self._to(kept, "answers")

    def answers(self, _: Sent, kept: Kept) -> Response:
        job = self._jobs.get((kept.key, "answer"))
        is_running, found = job is not None and not job.finished.is_set(), kept.result(ANSWERS)
        is_current = found is not None and found["stamp"] == kept.stamp(ANSWERS)
        problem = job.problem if job and not is_current and job.kept.stamp(ANSWERS) == kept.stamp(ANSWERS) else None
        kind = (kept.result(READ) or {}).get("kind", "failures")
        return self._page(
            "answers",
            kept=kept,
            found=found,
            is_current=is_current,
            job=job if is_running else None,
            problem=problem,
            kind=kind,
        )

    def progress(self, sent: Sent, kept: Kept) -> Response:
        """Tell how far a job has come: at once when it ends, and otherwise after a moment."""
        job = self._jobs.get((kept.key, sent.fields.get("task", "")))
        return JSONResponse({"is_finished": True} if job is None or job.finished.wait(0.3) else job.progress._asdict())

    def cancel(self, sent: Sent, kept: Kept) -> Response:
        if job := self._jobs.get((kept.key, task := sent.fields.get("task", ""))):
            job.cancel()
        return self._to(kept, "reading" if task == "read" else "answers")

    def story(self, sent: Sent, kept: Kept) -> Response:
        kind = "mode" if "mode" in sent.fields else "system"
        name = sent.fields.get(kind, "")
        return self._page("story", kept=kept, kind=kind, name=name, **self._done("story", kept, kind, name))

    def download(self, sent: Sent, kept: Kept) -> Response:
        what, stem = sent.fields.get("what"), re.sub(r"[^\w\- ]", "", kept.name).strip() or "analysis"
        if what == "form":
            headers = {"Content-Disposition": 'attachment; filename="experts-form.html"'}
            return Response(self._done("experts_form", kept), media_type="text/html", headers=headers)
        if not (path := kept.folder / (WORKBOOK if what == "workbook" else PAGE)).is_file():
            raise InputError("There is nothing to take away yet. Run the analysis first.")
        return FileResponse(path, filename=stem + path.suffix)

    def export(self, sent: Sent, kept: Kept) -> Response:
        """Read a new export as an earlier analysis did, and set it beside that one, which stays as it is."""
        name = re.sub(r", from \d{4}-\d\d-\d\d$", "", kept.name)
        new = self.shelf.new(f"{name}, from {time.strftime('%Y-%m-%d')}", *sent.file, like=kept)
        record = (kept.result(READ) or {}).get("record") or {}
        new.settings |= {"observed_to": "", "since": record["as_of"] if record.get("is_dated") else ""}
        new.save()
        self._start("read", new)
        self._start("answer", new)
        return self._to(new, "answers")

    def rename(self, sent: Sent, kept: Kept) -> Response:
        kept.name = " ".join(sent.fields.get("name", "").split())[:_LONGEST_NAME] or kept.name
        kept.save()
        return self._to(None)

    def delete(self, _: Sent, kept: Kept) -> Response:
        for job in [job for (key, _), job in self._jobs.items() if key == kept.key]:
            job.cancel()
            job.finished.wait(5)
        shutil.rmtree(kept.folder)
        return self._to(None)


async def _sent(request: Request) -> Sent:
    if request.method != "POST":
        return Sent(dict(request.query_params), [])
    async with request.form(max_files=_MOST_FILES) as form:
        items = form.multi_items()
        files = [
            (each.filename, await each.read()) for _, each in items if isinstance(each, UploadFile) and each.filename
        ]
        return Sent({name: each for name, each in items if isinstance(each, str)}, files)
