"""Help that groups the commands, and an event's options, by what they are for."""

from collections.abc import Mapping

import click

COMMANDS = {
    "Set up an eruption": ("demo", "run", "edit"),
    "See it erupt": ("trial", "fly"),
    "Inspect it": ("view", "topology", "plot", "sample"),
    "Hand it over": ("swmf", "mas"),
    "Do many": ("batch", "sweep", "compare"),
    "Check the paper": ("relax", "figures"),
}
# An option that is in none of these groups is listed first, with the output folder.
OPTIONS = {
    "The eruption": "time source image image_archive catalogue lookup",
    "The observed CME": "cme_speed cme_speed_kind cme_mass cme_direction cme_width cme_track "
    "reconnected_flux",
    "The rope's current and plasma": "drive helicity vector_map strapping beta temperature "
    "current_profile",
    "The search for the rope": "scale candidate shape min_height swmf_model",
    "A geometry of your own": "footpoints center axis_angle major_radius minor_radius depth "
    "rope_path",
    "The magnetogram": "magnetogram archive realization patch map_time map_unit map_grid "
    "map_left_edge",
    "The potential field": "order source_surface keep_magnetogram intensify intensify_factor "
    "intensify_offset",
}


class EventCommand(click.Command):
    """A command that takes the options of an event."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = (param for param in self.get_params(ctx) if isinstance(param, click.Option))
        records = {option.name: option.get_help_record(ctx) for option in options}
        groups = {
            title: [row for name in names.split() if (row := records.pop(name, None))]
            for title, names in OPTIONS.items()
        }
        write_groups(formatter, {"Options": list(filter(None, records.values())), **groups})


def write_groups(
    formatter: click.HelpFormatter, groups: Mapping[str, list[tuple[str, str]]]
) -> None:
    """Write terms and their meanings under titles, with all the meanings in one column."""
    width = min(max(len(term) for rows in groups.values() for term, _ in rows), 26)
    for title, rows in groups.items():
        with formatter.section(title):
            formatter.write_dl([(term.ljust(width), text) for term, text in rows], col_max=width)
