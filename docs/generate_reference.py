"""A MkDocs hook that writes the reference from the commands' own help, the public names and the bundled files."""

import html
import inspect
import re

import typer
from mkdocs.structure.files import File

import bayesrel as br
from bayesrel.cli import app

# A public name goes on the page of the folder that defines it, or of its module in `api`; or else on the last.
TOPICS = {
    "Records and readers": ("data", "readers", "_reading"),
    "Models": ("processes",),
    "Priors and experts": ("priors", "_experts"),
    "Fitting": ("inference", "_fitting", "_wear"),
    "Comparing and checking": ("assessment", "_checking"),
    "Forecasts and plans": ("decisions", "_advice"),
    "PyMC distributions": ("distributions",),
    "Reports": ("_report",),
    "Plots": ("plots",),
    "Data sets": ("datasets",),
    "Errors and the rest": (),
}
FULL_PATH = "    options: {show_root_full_path: true}\n"


def slug(title):
    return title.lower().replace(" ", "-")


def first_sentence(text):
    return " ".join(re.split(r"(?<=\.)\s", text, maxsplit=1)[0].split())


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "".join("| " + " | ".join(cell.replace("|", "&#124;") for cell in line) + " |\n" for line in lines)


def as_markdown(help_text):
    """Help is plain text, in which a star or a bracket is no markup, and an option reads best as code."""
    text = re.sub(r"[*\[\]]", r"\\\g<0>", html.escape(help_text, quote=False))
    return re.sub(r"(?<![\w`-])--[a-z][a-z-]*", r"`\g<0>`", text)


def commands(context):
    """The context of each command, at any depth."""
    for name, command in context.command.commands.items():
        inner = command.make_context(name, [], parent=context, resilient_parsing=True)
        yield from commands(inner) if hasattr(command, "commands") else [inner]


def command_page(context):
    """What `--help` prints, with a table under each of its headings."""
    formatter = context.make_formatter()
    sections = []
    formatter.write_heading = lambda title: sections.append(f"## {title}\n")
    formatter.write_dl = lambda rows: sections.append(
        table(["Name", "Meaning"], [[f"`{name}`".replace("|", "` or `"), as_markdown(text)] for name, text in rows])
    )
    context.command.format_options(context, formatter)
    usage = " ".join([context.command_path, *context.command.collect_usage_pieces(context)])
    about = as_markdown(inspect.cleandoc(context.command.help))
    return "\n".join([f"# {context.command_path}\n", f"```text\n{usage}\n```\n", f"{about}\n", *sections])


def command_reference():
    """The pages by title, and their index."""
    root = typer.main.get_command(app).make_context("bayesrel", [], resilient_parsing=True)
    pages, rows = {}, []
    for context in commands(root):
        name = context.command_path.removeprefix("bayesrel ")
        pages[name] = command_page(context)
        rows.append([f"[`{name}`](commands/{slug(name)}.md)", as_markdown(first_sentence(context.command.help))])
    return pages, table(["Command", "What it does"], rows)


def topic_of(name):
    public = getattr(br, name)
    module = public.__name__ if inspect.ismodule(public) else public.__module__
    folder = module.replace(".api.", ".").split(".")[1]
    return next((title for title, folders in TOPICS.items() if folder in folders), list(TOPICS)[-1])


def python_reference():
    """The pages by title, and their index. Functions come before the classes that they return."""
    pages, rows = {}, []
    for title in TOPICS:
        paths = []
        for name in sorted((name for name in br.__all__ if topic_of(name) == title), key=str.swapcase):
            public = getattr(br, name)
            paths += [f"{name}.{inner}" for inner in public.__all__] if inspect.ismodule(public) else [name]
        options = FULL_PATH if any("." in path for path in paths) else ""
        pages[title] = f"# {title}\n\n" + "".join(f"::: bayesrel.{path}\n{options}\n" for path in paths)
        links = ", ".join(f"[`{path}`][bayesrel.{path}]" for path in paths)
        rows.append([f"[{title}](python/{slug(title)}.md)", links])
    return pages, table(["Page", "Names"], rows)


def dataset_reference():
    """No pages of its own, and the table of bundled files."""
    files = sorted(path for path in br.datasets.path("pump").parent.iterdir() if path.suffix in (".csv", ".xlsx"))
    return {}, table(["File", "Content and credit"], [[f"`{it.name}`", br.datasets.credit(it.stem)] for it in files])


GENERATED = {"commands": command_reference(), "python": python_reference(), "datasets": dataset_reference()}


def page_path(part, title):
    return f"reference/{part}/{slug(title)}.md"


def on_config(config):
    reference = next(section["Reference"] for section in config.nav if "Reference" in section)
    for section in reference:
        for title, entries in section.items():
            pages, _ = GENERATED.get(title.lower(), ({}, ""))
            entries += [{page: page_path(title.lower(), page)} for page in pages]


def on_files(files, config):
    for part, (pages, _) in GENERATED.items():
        for title, text in pages.items():
            files.append(File.generated(config, page_path(part, title), content=text))


def on_page_markdown(markdown, **_):
    return re.sub(r"<!-- generated: (\w+) -->", lambda marker: GENERATED[marker[1]][1], markdown)
