"""Standard tables by their usual names, with no soa: in front; and well-known ones that the library lacks."""

import pytest
from click.testing import CliRunner

import mortxl as mx
from mortxl.base.notes import collect_notes
from mortxl.cli import cli
from mortxl.excel import udfs
from mortxl.readers.library import _why_lacking, standard_name

NAME = "Pri-2012 Male Retiree"


@pytest.mark.slow
def test_a_name_is_the_numbered_table_on_every_face():
    table, scale = mx.read("soa:3534"), mx.read_scale("soa:3610")
    with collect_notes() as notes:
        assert mx.read(NAME).fingerprint == table.fingerprint
    assert not any("no file" in each for each in notes)
    price = mx.annuity(mx.project(table, scale, 120), 65, 0.04, year=2027)
    assert mx.annuity(mx.Basis("Pri-2012 Retiree", "MP-2020", 2027), 65, 0.04, sex="male") == pytest.approx(price)
    in_cells = udfs.MORT_PROJECT(NAME, "MP-2020 Male", 120)
    assert udfs.MORT_ANNUITY(in_cells, 65, 0.04, "year=2027") == pytest.approx(price)
    command = ["price", NAME, "--scale", "MP-2020", "--year", "2027", "--age", "65", "-i", "4%"]
    assert f"{price:.4f}" in CliRunner().invoke(cli, command).output


def test_a_file_comes_first_and_part_of_a_name_is_noted(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / NAME).write_text("age,q\n99,0.5\n100,1\n")
    assert mx.read(NAME).ages == (99, 100)
    with collect_notes() as notes:
        mx.read_scale("AA", sex="male")
    assert any("taken to be the SOA's 1994 Mortality Improvement Projection Scale AA" in each for each in notes)


@pytest.mark.parametrize(
    "name", ["Japan", "male", "2012", "1.5%", "G2.csv", "tables/G2", "MP2021.xlsx", "Pri-2012 Ret"]
)
def test_what_is_more_likely_a_missing_file_is_not_looked_up(name):
    assert standard_name(name) == name
    with pytest.raises(mx.MortxlError, match="no file or folder"):
        mx.read(name)


@pytest.mark.parametrize("name", ["MP-2021", "soa:MP-2021", "Pub-2016", "PubG-2016 Retiree", "S3", "S3PMA", "CMI_2023"])
def test_what_the_library_lacks_is_explained(name):
    for reader in (mx.read, mx.read_scale, mx.library, udfs.MORT_TABLE, udfs.MORT_TABLES, udfs.MORT_BASIS):
        with pytest.raises(mx.MortxlError, match="give that file in place of the name") as refusal:
            reader(name)
        assert refusal.value.code == "not-in-library"
        assert "Disabled" not in str(refusal.value)
        assert ("stop at MP-2020" in str(refusal.value)) == ("MP" in name or "CMI" in name)


@pytest.mark.slow
def test_every_table_of_the_library_is_still_found_by_its_own_name():
    for name in set(mx.library()["name"]):
        assert not _why_lacking(name), name
