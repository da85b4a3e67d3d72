"""Checks for what makes Excel offer to repair a file."""

import math
import posixpath
import re
from itertools import pairwise
from xml.etree.ElementTree import fromstring

from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

from mortxl.reports.package import unpack

SHEET_ORDER = [
    *(
        "sheetPr",
        "dimension",
        "sheetViews",
        "sheetFormatPr",
        "cols",
        "sheetData",
        "mergeCells",
        "conditionalFormatting",
    ),
    *("dataValidations", "hyperlinks", "printOptions", "pageMargins", "pageSetup", "headerFooter", "rowBreaks"),
    *("drawing", "legacyDrawing", "tableParts", "extLst"),
]


def tag(element):
    return element.tag.rpartition("}")[2]


def assert_sound(content):
    parts = unpack(content)
    assert not [name for name, data in parts.items() if b"<!DOCTYPE" in data]
    trees = {name: fromstring(data) for name, data in parts.items() if name.endswith((".xml", ".rels", ".vml"))}
    _types_and_links(parts, trees)
    book = trees["xl/workbook.xml"]
    sheets = [each.get("name") for each in book.iterfind("{*}sheets/{*}sheet")]
    assert len({name.lower() for name in sheets}) == len(sheets)
    for name in sheets:
        assert re.fullmatch(r"[^\[\]:*?/\\']{1,31}", name), name
    names = [(each.get("name"), each.get("localSheetId"), each.text) for each in book.iterfind(".//{*}definedName")]
    assert len({(name.lower(), scope) for name, scope, _ in names}) == len(names)
    for name, _, formula in names:
        assert re.fullmatch(r"[A-Za-z_][\w.]*", name) and not re.fullmatch(r"[A-Za-z]{1,3}\d+|[RrCc]", name), name
        _formula(formula, sheets)
    styles = len(trees["xl/styles.xml"].find("{*}cellXfs"))
    for name, tree in trees.items():
        if re.fullmatch(r"xl/worksheets/\w+\.xml", name):
            _sheet(tree, sheets, styles)
        elif re.fullmatch(r"xl/charts/chart\d+\.xml", name):
            _chart(tree, sheets)


def _types_and_links(parts, trees):
    types = trees["[Content_Types].xml"]
    overridden = {each.get("PartName").lstrip("/") for each in types if tag(each) == "Override"}
    endings = {each.get("Extension") for each in types if tag(each) == "Default"}
    assert overridden <= set(parts)
    linked = set()
    for name, tree in trees.items():
        if name.endswith(".rels"):
            folder = posixpath.dirname(posixpath.dirname(name))
            linked |= {posixpath.normpath(posixpath.join("/", folder, link.get("Target")))[1:] for link in tree}
            assert len({link.get("Id") for link in tree}) == len(tree)
        own = trees.get(posixpath.join(posixpath.dirname(name), "_rels", posixpath.basename(name) + ".rels"), [])
        used = {value for each in tree.iter() for key, value in each.attrib.items() if key.endswith("relationships}id")}
        assert used <= {link.get("Id") for link in own}, name
    assert linked == {name for name in parts if not name.endswith(".rels") and name != "[Content_Types].xml"}
    for name in linked:
        assert name in overridden or name.rpartition(".")[2] in endings, name
        assert name in overridden or not name.startswith("xl/") or not name.endswith(".xml"), name


def _formula(text, sheets):
    bare = re.sub(r'"(?:[^"]|"")*"', "", text)
    assert 0 < len(text) <= 8192 and not text.startswith("=")
    assert bare.count("(") == bare.count(")") and '"' not in bare and "#REF" not in bare, text
    assert all(len(literal) <= 255 for literal in re.findall(r'"((?:[^"]|"")*)"', text))
    for quoted, plain in re.findall(r"(?:'([^']+)'|([\w.]+))!", bare):
        assert (quoted or plain) in sheets, text


def _sheet(tree, sheets, styles):
    order = [SHEET_ORDER.index(tag(child)) for child in tree]
    assert order == sorted(order)
    places = []
    for row in tree.find("{*}sheetData"):
        assert float(row.get("ht", 0)) <= 409
        for cell in row:
            places.append(coordinate_to_tuple(cell.get("r")))
            assert places[-1][0] == int(row.get("r"))
            assert int(cell.get("s", 0)) < styles
            if (formula := cell.find("{*}f")) is not None:
                _formula(formula.text, sheets)
                assert cell.find("{*}v") is not None and (cell.get("t") == "str" or cell.findtext("{*}v")), cell.get(
                    "r"
                )
            if cell.get("t", "n") == "n" and cell.findtext("{*}v"):
                assert math.isfinite(float(cell.findtext("{*}v")))
    assert places == sorted(set(places))
    spans = [(int(each.get("min")), int(each.get("max"))) for each in tree.iterfind("{*}cols/{*}col")]
    assert all(before[1] < after[0] for before, after in pairwise(spans))
    merged = [range_boundaries(each.get("ref")) for each in tree.iterfind(".//{*}mergeCell")]
    covered = [
        (x, y) for left, top, right, bottom in merged for x in range(left, right + 1) for y in range(top, bottom + 1)
    ]
    assert len(set(covered)) == len(covered)
    for rule in tree.iterfind(".//{*}dataValidation"):
        assert len(rule.findtext("{*}formula1", "")) <= 255 and len(rule.get("error", "")) <= 255


def _chart(tree, sheets):
    references = [each.text for each in tree.iterfind(".//{*}f")]
    assert references
    for text in references:
        _formula(text, sheets)
        left, top, right, bottom = range_boundaries(text.rpartition("!")[2])
        assert left <= right and top <= bottom
    assert len(references) == sum(tag(each) in ("numCache", "strCache") for each in tree.iter())
    axes = [each for each in tree.iter() if tag(each) in ("catAx", "valAx")]
    assert len(axes) == 2 and all(axis.find("{*}title") is not None for axis in axes)
    assert {axis.find("{*}axId").get("val") for axis in axes} == {axis.find("{*}crossAx").get("val") for axis in axes}
