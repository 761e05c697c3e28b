"""Help that shows the common options first, and the others under headings."""

from typing import Any

from typer.core import TyperCommand, TyperGroup

# An option that is listed nowhere is one of the command's own, and comes first.
_SECTIONS = {
    "The model": "baseline pm start initial_age covariates factors fleet drift falling stress future_stress resolution",
    "Failure modes": "mode modes mode_words other_repairs",
    "Priors and experts": "priors fixed experts weights pooling correlation doubt borrow borrow_weight experts_sheet",
    "Reading the file": "columns events where add register observed_from observed_to in_service time_unit reading",
    "Meters": "usage meter_restarts",
    "Mending the record": "drop_bad_rows drop_duplicates merge_within ties",
    "If the file leaves it in doubt": "sheet layout date_order decimal encoding",
    "Sampling": "sampler draws",
    "Many classes at once": "by workers scheduler checkpoint",
}


_MOST_NEEDED = ("app", "analyze", "inspect", "demo")
_FEW_OPTIONS = 14
_TAKE_MANY_FILES = ("--experts", "--second-round")


class ListingGroup(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        """List the commands with each one's first line whole, where the usual list would cut it to fit."""
        rows = {name: (name, (command.help or "").partition("\n")[0]) for name, command in self.commands.items()}
        first = [rows.pop(name) for name in _MOST_NEEDED if name in rows]
        for title, listed in (
            ("Start with these", first),
            ("Other commands" if first else "Commands", [*rows.values()]),
        ):
            if listed:
                with formatter.section(title):
                    formatter.write_dl(listed)


class SectionedCommand(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Give `--experts` all the words that follow it.

        A shell spreads `--experts *.csv` over many words. They are all its own, if FILE came first.
        """
        wanted = sum(parameter.param_type_name == "argument" for parameter in self.get_params(ctx))
        if wanted and (not args or args[0].startswith("-")):
            return super().parse_args(ctx, args)
        words: list[str] = []
        for word in args:
            goes_on = len(words) > 1 and words[-2] in _TAKE_MANY_FILES and not word.startswith("-")
            words += [words[-2], word] if goes_on else [word]
        return super().parse_args(ctx, words)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        parameters = [parameter for parameter in self.get_params(ctx) if parameter.get_help_record(ctx)]
        records = {parameter.name: parameter.get_help_record(ctx) for parameter in parameters}
        arguments = [records.pop(parameter.name) for parameter in parameters if parameter.param_type_name == "argument"]
        # In a short list, headings would only hide things.
        sections = _SECTIONS if len(records) > _FEW_OPTIONS else {}
        listed = {
            title: [records.pop(name) for name in names.split() if name in records] for title, names in sections.items()
        }
        for title, rows in ({"Arguments": arguments, "Options": list(records.values())} | listed).items():
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows)
