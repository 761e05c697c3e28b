"""Help that shows the common options first, and the others under headings."""

from typing import Any

from typer.core import TyperCommand

# An option that is listed nowhere is one of the command's own, and comes first.
_SECTIONS = {
    "The model": "baseline pm start initial_age covariate factor fleet",
    "Failure modes": "mode modes other_repairs",
    "Priors and experts": "prior fix experts pooling weights experts_sheet",
    "Reading the file": "column event where add register observed_from observed_to time_unit reading",
    "Mending the record": "drop_bad_rows drop_duplicates merge_within ties meter_restarts",
    "If the file leaves it in doubt": "sheet layout date_order decimal encoding",
    "Sampling": "sampler draws",
    "Many classes at once": "by workers scheduler checkpoint",
}


class SectionedCommand(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        parameters = [parameter for parameter in self.get_params(ctx) if parameter.get_help_record(ctx)]
        records = {parameter.name: parameter.get_help_record(ctx) for parameter in parameters}
        arguments = [records.pop(parameter.name) for parameter in parameters if parameter.param_type_name == "argument"]
        listed = {
            title: [records.pop(name) for name in names.split() if name in records]
            for title, names in _SECTIONS.items()
        }
        for title, rows in ({"Arguments": arguments, "Options": list(records.values())} | listed).items():
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows)
