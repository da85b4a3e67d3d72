"""Write every generated file: python tools/generate.py"""

import re
import sys
import tempfile
from collections.abc import Callable
from dataclasses import fields
from functools import cached_property, partial
from inspect import Signature, getattr_static, getdoc, isclass, isfunction, ismethod, signature
from pathlib import Path
from textwrap import indent
from typing import Any

import mortxl as mx
from mortxl.base.notes import collect_notes
from mortxl.base.writing import write_file
from mortxl.models.catalogue import MODELS
from mortxl.models.model import IndexModel
from mortxl.models.options import Configured, option_text
from mortxl.models.synthesis import JoinCoaleKisker
from mortxl.reports.report import write_report
from mortxl.worksheet.functions.listing import FUNCTIONS, WHY
from mortxl.worksheet.functions.parameters import ARGUMENTS
from mortxl.worksheet.functions.registry import Function
from mortxl.worksheet.self_test import example_result, self_test_workbook
from mortxl.worksheet.templates.kinds import TEMPLATES
from mortxl.worksheet.templates.sample_books import sample_backtest, sample_workbook
from mortxl.worksheet.templates.writing.blank import blank_template

ROOT = Path(__file__).parent.parent
GENERATED = "<!-- Written by tools/generate.py. -->"


def example_report() -> bytes:
    with collect_notes() as notes, tempfile.TemporaryDirectory() as folder:
        review, _ = sample_backtest()
        return write_report(review, Path(folder, "report.xlsx"), notes).read_bytes()


def functions_page() -> bytes:
    lines = [
        "# Worksheet functions",
        GENERATED,
        "A range includes its headings. A blank counts as an argument left out. A failure is `#VALUE!`, and `MORT_WHY` "
        "gives the reason. In the examples, `Deaths` and `Exposures` are Danish men aged 65-98 in 1993-2012, `Table_q` "
        "is their CBD forecast, `Lives` is two annuitants and `Records` is 200 simulated pensioners, "
        "all as in `workbooks/self-test.xlsx`.",
    ]
    for group in dict.fromkeys(function.group for function in FUNCTIONS.values()):
        lines.append(f"## {group}")
        for function in (each for each in FUNCTIONS.values() if each.group == group):
            names = [name if i < function.required else f"[{name}]" for i, name in enumerate(function.parameters)]
            lines += [
                f"### {function.name}",
                f"`{function.name}({', '.join(names)})`",
                function.summary,
                _example(function),
            ]
    rows = [(f"`{name}`", argument.help) for name, argument in sorted(ARGUMENTS.items())]
    return _page([*lines, "## Arguments", _table(["Argument", "Meaning"], rows)])


def _example(function: Function) -> str:
    if function.name == WHY:
        return "If B2 holds `=MORT_ANNUITY(Table_q, 70, 2)`, then `=MORT_WHY(B2)` says to write 0.02 or 2%."
    result = example_result(function)
    if not isinstance(result, list):
        return f"`={function.example_formula}` gives {_shown(result)}."
    corner = [[_shown(cell) for cell in row[:6]] for row in result[:3]]
    size = f"{len(result)} rows of {len(result[0])}"
    return f"`={function.example_formula}` spills {size}, starting:\n\n{_table(corner[0], corner[1:])}"


def _shown(cell: object) -> str:
    if not isinstance(cell, float):
        return str(cell)
    return f"{cell:.5g}" if abs(cell) < 1e4 else f"{cell:.0f}"


def catalogue_page() -> bytes:
    common = {each.name for each in fields(IndexModel)}
    lines = [
        "# The catalogue of models",
        GENERATED,
        "x is age, t is year, and u is age less the mean age. [Models](models.md) explains what they have in common.",
        "A source is where a model was introduced. The details here follow the [studies and R packages](validation.md) "
        "that mortxl is checked against.",
        "## Options of every model",
        "`index` applies to those with period indices.",
        _options(IndexModel, set()),
        "## Options of the law in a synthesis model",
        "Any model may be followed by `+Gompertz`, `+CK`, `+Logistic` or `+Makeham`.",
        _options(JoinCoaleKisker, set()),
    ]
    for kind in MODELS:
        also = f" Also written {', '.join(f'`{name}`' for name in kind.aliases)}." if kind.aliases else ""
        lines += [f"## {kind.name}", f"{getdoc(kind)}{also}", f"    {kind().formula}", f"Source: {kind.source}."]
        lines += filter(None, [_options(kind, common if issubclass(kind, IndexModel) else common - {"index"})])
    return _page(lines)


def api_page() -> bytes:
    lines = [
        "# The Python interface",
        GENERATED,
        "Each of these names is available after `import mortxl as mx`. Anything that is not described here is "
        "internal. [An example](../examples/study_to_valuation.py) goes from a scheme's records to its report.",
    ]
    for name in sorted(set(mx.__all__) - {"__version__"}, key=lambda name: (name.lower(), name)):
        thing = getattr(mx, name)
        lines += [f"## {name}", *_described(f"mx.{name}", thing)]
        for member in _public_members(name) if isclass(thing) else []:
            found = getattr_static(thing, member, None)
            if isfunction(found) or isinstance(found, classmethod | property | cached_property):
                lines += [f"### {name}.{member}", *_described(member, getattr(thing, member))]
    return _page(list(filter(None, lines)))


def _public_members(name: str) -> list[str]:
    """Those of a class that releases have promised."""
    promised = (ROOT / "tests" / "fixtures" / "public-surface.txt").read_text("utf-8")
    return sorted(set(re.findall(rf"\b{name}\.([a-z]\w*)", promised)))


def _described(name: str, thing: Any) -> list[str]:
    """How to call it, its docstring's opening paragraphs, and then the docstring's sections as they are laid out."""
    opening, *sections = re.split(r"\n\n(?=\w[\w ]*\n-{3,}\n)", getdoc(thing) or "", maxsplit=1)
    call = []
    if isfunction(thing) or ismethod(thing) or thing is mx.Basis:
        parameters = [each for each in signature(thing).parameters.values() if each.name != "self"]
        call = [f"`{name}{Signature([each.replace(annotation=each.empty) for each in parameters])}`"]
    return [*call, opening, *(indent(section, "    ") for section in sections)]


def _options(kind: type[Configured], known: set[str]) -> str:
    rows = [
        (
            f"`{each.name}`",
            "" if each.default in (None, ()) else f"`{option_text(each.default)}`",
            each.metadata["meaning"],
        )
        for each in fields(kind)
        if each.name not in known
    ]
    return _table(["Option", "Default", "Meaning"], rows) if rows else ""


def _table(headings: list[str], rows: list) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [headings, ["---"] * len(headings), *rows])


def _page(paragraphs: list[str]) -> bytes:
    return ("\n\n".join(paragraphs) + "\n").encode()


FILES: dict[str, Callable[[], bytes]] = {
    **{f"templates/{kind}.xlsm": partial(blank_template, kind) for kind in TEMPLATES},
    **{f"workbooks/{kind}.xlsm": partial(sample_workbook, kind, run=True) for kind in TEMPLATES},
    "workbooks/report.xlsx": example_report,
    "workbooks/self-test.xlsx": self_test_workbook,
    "docs/functions.md": functions_page,
    "docs/catalogue.md": catalogue_page,
    "docs/api.md": api_page,
}

if __name__ == "__main__":
    with collect_notes():
        for name in sys.argv[1:] or FILES:
            print(write_file(ROOT / name, FILES[name]()))
