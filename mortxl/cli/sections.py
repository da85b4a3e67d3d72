"""The help of a command that has dozens of options, which lists them in sections by subject."""

import click

from mortxl.base.options import BASIS_OPTIONS, CONTRACT_OPTIONS, SCHEME_OPTIONS

_MAIN = "Main options"
_READING = "Reading the file of mortality"
_CURVE = ("curve", "curve_sheet", "curve_column", "curve_cells", "curve_date", "curve_kind", "curve_compounding")
_SECTIONS = {
    _MAIN: ("output", "age", "interest", "date", "year", "sex", "table", "model", "models", "risk"),
    "Mortality basis": (*BASIS_OPTIONS, "male_table", "data", "reference", "together", "basis"),
    "Terms of the contract or the benefits": (*CONTRACT_OPTIONS, *SCHEME_OPTIONS, "premium_term", "premium_frequency"),
    "Rate card": ("products", "product", "purchase_price", "margin", "initial_expense", "yearly_expense"),
    "Backtest windows": ("train", "test", "step", "bands", "expanding", "as_priced", "fit_ages", "rank_by"),
    "Yield curve": (*_CURVE, "curve_per"),
    _READING: (
        *("exposures", "ages", "years", "measure", "sheet", "cells", "column", "by", "rows"),
        *("exposures_cells", "population", "decimal", "per", "conversion"),
    ),
    "Reading the list of lives": ("columns", "dates", "sheet", "dead", "status"),
    "Simulation and processors": ("paths", "refits", "risks", "seed", "jobs", "scheduler"),
}
"""An option is listed in the first section that names its flag, or among the main options if none does."""
_ALSO_OF_A_LIST = ("sheet", "by")
"""In a command that starts from a list of lives, these say how to read and group that list."""


class CommandWithSections(click.Command):
    """A command whose help groups its options."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """Write each section that has any of this command's options."""
        listed: dict[str, list[tuple[str, str]]] = {title: [] for title in _SECTIONS}
        for option in self.get_params(ctx):
            if isinstance(option, click.Option) and (line := option.get_help_record(ctx)):
                listed[self._section_of(option)].append(line)
        for title, lines in listed.items():
            if lines:
                with formatter.section(title):
                    formatter.write_dl(lines)

    def _section_of(self, option: click.Parameter) -> str:
        name = max(option.opts, key=len).removeprefix("--").replace("-", "_")
        titles = [title for title, names in _SECTIONS.items() if name in names]
        starts_from_a_list = any("--dates" in each.opts for each in self.params)
        if starts_from_a_list and name in _ALSO_OF_A_LIST:
            titles.remove(_READING)
        return titles[0] if titles else _MAIN
