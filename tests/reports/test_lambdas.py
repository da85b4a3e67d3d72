"""LIFE_ANNUITY and LIFE_EXPECTANCY in the shipped files, as IronCalc works them out."""

import random
import re
import shutil
from pathlib import Path

import ironcalc
import pandas as pd
import pytest
from openpyxl import load_workbook
from pytest import approx

import mortxl as mx
from mortxl.reports.lambdas import NAMES, named_lambdas
from mortxl.reports.package import unpack

ROOT = Path(__file__).parents[2]


class Workbook:
    """A shipped file, with a sheet of our own."""

    def __init__(self, name, folder):
        path = shutil.copyfile(ROOT / "workbooks" / name, folder / "book.xlsx")
        book = load_workbook(path, data_only=True)
        self.forecast = "Forecast_q"
        area = book.defined_names["Forecast_q"].value.partition("!")[2]
        if "INDEX" in area:  # a template's name grows with its table, which IronCalc cannot follow
            headings = [cell for cell in book["Forecast"][5] if cell.value is not None]
            area = f"A5:{headings[-1].column_letter}{book['Forecast'].max_row}"
            self.forecast = f"Forecast!{area}"
        (_, *years), *rows = ([cell.value for cell in row] for row in book["Forecast"][area])
        self.table = mx.Table.from_q(pd.DataFrame(rows, columns=["age", *years]).set_index("age"))
        self.model = ironcalc.load_from_xlsx(str(path), "en", "UTC", "en")
        self.model.new_sheet()
        self.sheet = len(self.model.get_worksheets_properties()) - 1

    def put(self, top, left, rows):
        for row, cells in enumerate(rows, top):
            for column, cell in enumerate(cells, left):
                self.model.set_user_input(self.sheet, row, column, str(cell))

    def values(self, formulas):
        self.put(1, 1, [["=" + formula.replace("Forecast_q", self.forecast)] for formula in formulas])
        self.model.evaluate()
        return [self.model.get_cell_value(self.sheet, row, 1) for row in range(1, len(formulas) + 1)]


@pytest.fixture(params=["backtest.xlsm", "report.xlsx"])
def book(request, tmp_path):
    return Workbook(request.param, tmp_path)


def typed(draw, arguments):
    """As a user might: an argument that is not given is left out, or empty, or an empty cell."""
    while arguments[-1] is None and draw.random() < 0.8:
        arguments = arguments[:-1]
    texts = [draw.choice(["", '""', "Z1"]) if each is None else repr(each).replace("'", '"') for each in arguments]
    return ",".join(texts).rstrip(",")


@pytest.mark.slow
def test_random_contracts_agree_with_the_core(book):
    draw = random.Random(str(book.table.years))
    pick = draw.choice
    first_year = book.table.years[0]
    formulas, expected = [], []
    for _ in range(125):
        term = pick([None, None, 1, 10, 25, 70])
        terms = {
            "term": term,
            "deferral": pick([None, 0, 5, 2.4]),
            "timing": pick([None, "arrears", "advance", "Advance"]),
            "frequency": pick([None, 1, 2, 4, 12]),
            "escalation": pick([None, 0.03, -0.01]),
            "guarantee": pick([None, 0, min(term or 99, 5), min(term or 99, 30)]),
            "year": pick([None, first_year, first_year + 3]),
            "basis": pick([None, "cohort", "period"]),
        }
        age = pick([*range(68, 100), 118, 120])
        interest = round(draw.uniform(-0.01, 0.08), 4)
        formulas.append(f"LIFE_ANNUITY(Forecast_q,{typed(draw, [age, interest, *terms.values()])})")
        given = {name: value for name, value in terms.items() if value is not None}
        expected.append(mx.annuity(book.table, age, interest, **given))
        if draw.random() < 0.2:
            formulas.append(f"LIFE_EXPECTANCY(Forecast_q,{typed(draw, [age, terms['year'], terms['basis']])})")
            expected.append(mx.life_expectancy(book.table, age, terms["year"], terms["basis"] or "cohort"))
    assert book.values(formulas) == approx(expected, abs=1e-9, rel=0)


BAD = [
    *("70.5,0.02", "30,0.02", "121,0.02", '"70",0.02', "Z1,0.02", "C1:C2,0.02", "NA(),0.02", "TRUE,0.02"),
    *("70,2", "70,Z1", '70,"2%"', "70,C1:D2", "70,0.02,-1", "70,0.02,2.5", "70,0.02,C1:C2", '70,0.02,"ten"'),
    *("70,0.02,10,-1", '70,0.02,10,0,"arears"', "70,0.02,10,0,1", '70,0.02,10,0,"",0', '70,0.02,10,0,"",1.5'),
    *('70,0.02,10,0,"",1,3', '70,0.02,10,0,"",1,0,11', '70,0.02,10,0,"",1,0,0.5', '70,0.02,10,0,"",1,0,0,1990'),
    *('70,0.02,10,0,"",1,0,0,2013.5', '70,0.02,10,0,"",1,0,0,2900', '70,0.02,10,0,"",1,0,0,"","chort"'),
    *('65,0.02,"",0,"",1,0,0,2030', '70,0.02,10,0,"",1,0,0,C1:C2', "70.5,0.02,0"),
]


def is_error(value):
    return isinstance(value, str) and value.startswith("#") and value != "#NAME?"


def test_anything_else_is_an_error(book):
    book.put(1, 3, [[70, 0.02], [71, 0.03]])
    formulas = [f"LIFE_ANNUITY(Forecast_q,{arguments})" for arguments in BAD]
    formulas += [f"LIFE_EXPECTANCY(Forecast_q,{each})" for each in ("70.5", "C1:C2", "65,2030", '70,"","x"', "Z1")]
    assert [each for each, value in zip(formulas, book.values(formulas), strict=True) if not is_error(value)] == []


def test_tables_of_ones_own(tmp_path):
    book = Workbook("report.xlsx", tmp_path)
    tables = {
        "ends": [["age", "q"], [98, 0.1], [99, 0.2], [100, 1]],
        "stops": [["age", "q"], [98, 0.1], [99, 0.2], [100, 0.3]],
        "of m": [["m", 2020], [98, 0.1], [99, 0.2], [100, 1]],
        "grouped": [["age", "q"], [98, 0.1], [103, 0.2], [108, 1]],
        "open": [["age", "q"], [98, 0.1], [99, 0.2], ["100+", 0.5]],
        "gap": [["age", "q"], [98, 0.1], [99, ""], [100, 1]],
        "per mille": [["age", "q"], [98, 100], [99, 200], [100, 1000]],
        "no headings": [[97, 0.1], [98, 0.1], [99, 0.2], [100, 1]],
    }
    for number, rows in enumerate(tables.values()):
        book.put(1 + 4 * number, 3, rows)
    formulas = [f"LIFE_ANNUITY(C{1 + 4 * number}:D{4 + 4 * number},98,0)" for number in range(len(tables))]
    ends, *others, for_two_years, expectancy = book.values(
        [*formulas, "LIFE_ANNUITY(C5:D8,98,0,2)", "LIFE_EXPECTANCY(C1:D4,98,2050)"]
    )
    assert [ends, for_two_years, expectancy] == approx([0.9 + 0.72, 0.9 + 0.72, 2.12])
    assert all(map(is_error, others))


@pytest.mark.parametrize("path", [*ROOT.glob("templates/*"), ROOT / "workbooks" / "report.xlsx"], ids=lambda p: p.name)
def test_each_file_carries_them_and_no_cell_needs_them(path):
    parts = unpack(path.read_bytes())
    assert all(f'name="{name}"'.encode() in parts["xl/workbook.xml"] for name in NAMES)
    formulas = re.findall(rb"<f[ >].*?</f>", b"".join(part for name, part in parts.items() if "worksheets/" in name))
    assert not [each for each in formulas if re.search(rb"(?<!MORT_)LIFE_|_xlfn", each)]


def test_they_fit_excels_limits():
    assert all(len(each.formula) < 8192 and len(each.comment) < 256 for each in named_lambdas())
