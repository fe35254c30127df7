"""`isoline list`."""

import click


@click.command()
def command() -> None:
    """List the built-in filters and profiles."""
    from rich.table import Table

    from isoline.filters.catalog import BUILTINS
    from isoline.reports.terminal import console
    from isoline.standards.profiles import BUILTIN_IDS, builtin_profile

    filters = Table("filter", "what it is", "source", box=None, pad_edge=False)
    for each in BUILTINS.values():
        filters.add_row(each.name, each.summary, each.source)
    profiles = Table("profile", "what it is", box=None, pad_edge=False)
    for profile in map(builtin_profile, BUILTIN_IDS):
        profiles.add_row(profile.id, profile.title)
    for table in (filters, profiles):
        table.columns[0].no_wrap = True
    console().print(filters, "", profiles, soft_wrap=False)
