"""Kinds of file: encodings, pairs, folders, archives, workbooks, SOA tables; and the limits."""

import gc
import gzip
import io
import re
import zipfile
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

import mortxl as mx
from mortxl.base.arguments import MAX_FILE_BYTES
from mortxl.readers.files import read_grids

DEATHS = [["Age", 2000, 2001], [60, 11, 12.37], [61, 21, 22]]
EXPOSURES = [["Age", 2000, 2001], [60, 1100, 1200], [61, 2100, 2200]]
ERRORS_XLS = Path(__file__).with_name("errors.xls")


def text_of(rows):
    return "\n".join(",".join(map(str, row)) for row in rows)


def hmd_text(kind, value, country="Utopia", shape="period 1x1", years=(2000, 2001)):
    lines = [
        f"  {year}   {age}   {value}.00   {2 * value}.00   {3 * value}.00" for year in years for age in (109, "110+")
    ]
    return "\n".join(
        [f"{country}, {kind} ({shape}), \tLast modified: 01 May 2020", "", "  Year  Age  Female  Male  Total", *lines]
    )


def zipped(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def xtbml(content="Annuitant Mortality", axes=("Age",), values='<Axis><Y t="60">0.01</Y><Y t="61">0.02</Y></Axis>'):
    definitions = "".join(f"<AxisDef><AxisName>{axis}</AxisName></AxisDef>" for axis in axes)
    return (
        f"<XTbML><ContentClassification><ContentType>{content}</ContentType><TableName>1990 Test, Male</TableName>"
        f"</ContentClassification><Table><MetaData>{definitions}</MetaData><Values>{values}</Values></Table></XTbML>"
    )


def ods(last_cell, repeated=1):
    def number(value):
        return f'<t:table-cell o:value-type="float" o:value="{value}"/>'

    spaces = " ".join(
        f'xmlns:{short}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for short, name in (("t", "table"), ("o", "office"), ("x", "text"))
    )
    rows = (
        f"<t:table-row><t:table-cell><x:p>q</x:p></t:table-cell>{number(2000)}{number(2001)}</t:table-row>"
        f'<t:table-row t:number-rows-repeated="{repeated}">{number(60)}{last_cell}</t:table-row>'
        '<t:table-row t:number-rows-repeated="1048000"><t:table-cell t:number-columns-repeated="16384"/></t:table-row>'
    )
    return zipped({"content.xml": f'<o:document {spaces}><t:table t:name="A">{rows}</t:table></o:document>'})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings_and_line_ends(write, encoding, newline):
    text = newline.join(["Land;Âge;männlich;weiblich", "Österreich;60;0,01;0,02", "Österreich;61;0,03;0,04"])
    table = mx.read(write(text.encode(encoding)), sex="male", measure="q")
    assert (table.name, table.q.iloc[:, 0].tolist()) == ("Österreich", [0.01, 0.03])


def test_two_files(write):
    deaths, exposures = write(text_of(DEATHS), "a.csv"), write(gzip.compress(text_of(EXPOSURES).encode()), "b.csv.gz")
    table = mx.read(deaths, exposures=exposures)
    assert table.m.loc[60, 2001] == 12.37 / 1200
    assert table.sources == (str(deaths.resolve()), str(exposures.resolve()))


@pytest.mark.parametrize("names", [("a.csv", "b.csv"), ("exposures.csv", "deaths.csv")])
def test_swapped_files(write, names):
    with pytest.raises(mx.MortxlError, match="swapped"):
        mx.read(write(text_of(EXPOSURES), names[0]), exposures=write(text_of(DEATHS), names[1]))


@pytest.mark.parametrize(
    ("exposures", "message"),
    [
        (hmd_text("Exposure to risk", 9, years=(2001, 2002)), "different years.*2000 is in only one"),
        (hmd_text("Exposure to risk", 9, country="Erewhon"), "for Utopia, but .* for Erewhon"),
        (hmd_text("Exposure to risk", 9, shape="cohort 1x1"), "year of birth"),
        (hmd_text("Deaths", 9), "given twice"),
    ],
    ids=["years", "country", "cohort", "twice"],
)
def test_exposures_that_do_not_match(write, exposures, message):
    with pytest.raises(mx.MortxlError, match=message):
        mx.read(write(hmd_text("Deaths", 1), "a.txt"), exposures=write(exposures, "b.txt"), sex="male")


def test_hmd_folder_or_file(write):
    deaths = write(hmd_text("Deaths", 1), "UTO/STATS/Deaths_1x1.txt")
    write(hmd_text("Exposure to risk", 8), "UTO/STATS/Exposures_1x1.txt")
    write(hmd_text("Deaths", 2), "UTO/STATS/Deaths_5x1.txt")
    for source in (deaths, deaths.parent, deaths.parents[1]):
        table = mx.read(source, sex="male")
        assert (table.name, table.sex, table.notes, len(table.sources)) == ("Utopia", "male", (), 2)
        assert (table.axis.labels, table.deaths.loc[110, 2001], table.m.loc[110, 2001]) == ([109, "110+"], 2, 1 / 8)


def test_hmd_zip_of_several_countries(write):
    members = {
        f"{kind}_1x1/{code}.{kind}_1x1.txt": hmd_text(title, value, code)
        for code, died in (("AAA", 1), ("BBB", 2))
        for kind, title, value in (("Deaths", "Deaths", died), ("Exposures", "Exposure to risk", 8))
    }
    archive = write(zipped(members), "all.zip")
    assert mx.read(archive, sex="female", population="bbb").m.iloc[0, 0] == 2 / 8
    with pytest.raises(mx.MortxlError, match=r"'AAA', 'BBB'.*population="):
        mx.read(archive, sex="female")


def test_five_year_periods_stand_at_their_middle(write):
    path = write(hmd_text("Death rates", 0, shape="period 1x5", years=("2000-2004", "2005-2009")), "rates.txt")
    table = mx.read(path, sex="male")
    assert table.years == (2002, 2007)
    assert "2005-2009 is taken as 2007" in table.notes[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\n<!DOCTYPE html>\n<html><body>Log in</body></html>", "This is a web page, not a mortality file"),
        (b"", "is empty"),
        (b"%PDF-1.7", "not a text file"),
        (b'{"age": [60]}', "JSON"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"\xd0\xcf\x11\xe0 cut short", "damaged"),
        (b'<!DOCTYPE x [<!ENTITY a "b">]><XTbML>&a;</XTbML>', "entities"),
        (zipped({"xl/workbook.xml": '<!DOCTYPE x [<!ENTITY a "b">]><x/>'}), "entities"),
        (xtbml(axes=("Month", "Age")).encode(), "by month and age"),
        (xtbml("Termination Voluntary").encode(), "not mortality"),
        (ods('<t:table-cell o:value-type="float" o:value="1"/>', repeated=10**9), "10,000,000 cells"),
        (b"age,q\n" + b"," * 10_000_001, "10,000,000 cells"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_files_that_are_refused(write, content, message):
    with pytest.raises(mx.MortxlError, match=message):
        mx.read(write(content, "Deaths_1x1.txt"))


def test_size_limits(write, workbook, monkeypatch):
    large = write(b"")
    with large.open("wb") as stream:
        stream.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(mx.MortxlError, match="larger than 100 MB"):
        mx.read(large)
    with pytest.raises(mx.MortxlError, match="10,000,000 cells"):
        mx.read(workbook({"A": [{16_000: 1}, *[[1]] * 700]}))
    monkeypatch.setattr("mortxl.readers.formats.sources.MAX_UNPACKED_BYTES", 1000)
    monkeypatch.setattr("mortxl.readers.formats.sources.MAX_FILE_BYTES", 10_000)
    packed = write(gzip.compress(bytes(10_001)), "a.gz"), write(zipped({"a.csv": bytes(10_001)}), "a.zip")
    for path in (*packed, workbook({"A": DEATHS})):
        with pytest.raises(mx.MortxlError, match="unpacked, is larger"):
            mx.read(path)


def test_missing_and_locked_files(write, monkeypatch):
    path = write(text_of(DEATHS), "deaths.csv")
    with pytest.raises(mx.MortxlError, match=r"Did you mean deaths\.csv"):
        mx.read(path.with_name("death.csv"))

    def locked(*_):
        raise PermissionError

    monkeypatch.setattr(Path, "open", locked)
    with pytest.raises(mx.MortxlError, match="locked"):
        mx.read(path)


def test_sheets_named_deaths_and_exposures_are_the_data(workbook):
    top = [["Paste here"], ["Deaths and exposures must cover the same ages and years."], [], []]
    sheets = {
        "Settings": [["Age", 65]],
        "Deaths": top + DEATHS,
        "Exposures": top + EXPOSURES,
        "q": [["q", 2002], [60, 0.1]],
    }
    path = workbook(sheets)
    assert mx.read(path).m.loc[60, 2001] == 12.37 / 1200
    assert mx.read(path, sheet="Q").years == (2002,)


def test_sheets_are_joined_by_year_and_chosen_otherwise(workbook):
    rows = [["age", "q"], [60, 0.1], [61, 0.2]]
    assert mx.read(workbook({"Notes": [["Hello"]], "2001": rows, "2000": rows})).years == (2000, 2001)
    with pytest.raises(mx.MortxlError, match=r"'Old', 'New'.*sheet="):
        mx.read(workbook({"Old": rows, "New": rows}))


@pytest.mark.parametrize("cell", ["#N/A", "#SPILL!", "=1+1", True, datetime(2020, 1, 4)])
def test_a_bad_cell_is_named(workbook, cell):
    path = workbook({"Deaths": [*DEATHS[:2], [61, 21, cell]], "Exposures": EXPOSURES})
    with pytest.raises(mx.MortxlError, match=re.escape("sheet Deaths, cell C3 (age 61 in 2001)")):
        mx.read(path)


def test_xls():
    assert mx.read(ERRORS_XLS, sheet="Good").q.loc[61, 2001] == 0.4
    with pytest.raises(mx.MortxlError, match=re.escape("cell C3 (age 61 in 2001) holds '#N/A'")):
        mx.read(ERRORS_XLS, sheet="Bad")


def test_ods(write):
    twice = '<t:table-cell t:number-columns-repeated="2" o:value-type="percentage" o:value="0.01"/>'
    assert mx.read(write(ods(twice), "a.ods")).q.loc[60].tolist() == [0.01, 0.01]
    error = (
        twice.replace('"2"', '"1"') + '<t:table-cell o:value-type="float" o:value="0"><x:p>#DIV/0!</x:p></t:table-cell>'
    )
    with pytest.raises(mx.MortxlError, match=re.escape("cell C2 (age 60 in 2001) holds '#DIV/0!'")):
        mx.read(write(ods(error), "a.ods"))


def test_soa_table(write):
    table = mx.read(write(xtbml(), "t.xml"))
    assert (table.name, table.sex, table.years, table.q.iloc[1, 0]) == ("1990 Test, Male", "male", (), 0.02)


@pytest.mark.parametrize(
    "content",
    [
        xtbml(
            "Projection Scale",
            ("Age", "Year"),
            '<Axis t="60"><Axis><Y t="2000">-0.01</Y><Y t="2001">0.02</Y></Axis></Axis>',
        ),
        "Table Name:,Test\nContent Type:,Projection Scale\nRow->AxisName:,Age,Year\n\n"
        "Row\\Column,2000,2001\n60,-0.01,0.02",
        "Improvement (%)\nage,2000,2001\n60,-1,2",
    ],
    ids=["XTbML", "export", "percentages"],
)
def test_scales(write, content):
    path = write(content)
    scale = mx.read_scale(path)
    assert (scale.years, scale.rates.loc[60].tolist()) == ((2000, 2001), [-0.01, 0.02])
    with pytest.raises(mx.MortxlError, match="read_scale"):
        mx.read(path)


@pytest.mark.parametrize(
    ("content", "message"), [("age,qx\n60,.1", "not an improvement"), ("60,1.5\n61,1", "percentages")]
)
def test_what_is_not_a_scale(write, content, message):
    with pytest.raises(mx.MortxlError, match=message):
        mx.read_scale(write(content))


def test_raw_grids(write):
    (grid,) = read_grids(write("name;amount;rate\nA;1.200,50;2%\nB;;x1"))
    assert (grid.number(1, 1), grid.number(1, 2), np.isnan(grid.number(2, 1))) == (1200.5, 0.02, True)
    with pytest.raises(mx.MortxlError, match=re.escape("table.csv, line 3 (rate) holds 'x1'")):
        grid.number(2, 2, "rate")


def test_sample():
    female, male, total = (mx.sample(sex=sex) for sex in ("female", "male", "total"))
    assert (male.deaths.loc[65, 2010], male.exposures.loc[65, 2010]) == (571, 36009)
    assert (male.name, male.axis.extent, male.years[0], male.years[-1], male.notes) == (
        "Denmark",
        "0-99+",
        1974,
        2012,
        (),
    )
    assert total.deaths.equals(female.deaths + male.deaths)


def test_garbage_collection_is_on_again_after_a_refusal(tmp_path):
    with pytest.raises(mx.MortxlError):
        mx.read(tmp_path / "absent.csv")
    assert gc.isenabled()
