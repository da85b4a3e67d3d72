"""Whatever is read is tested for being human mortality, and advice is given only if it would pass that test."""

import numpy as np
import pytest

import mortxl as mx
from mortxl.base.notes import Serious
from mortxl.readers.formats.grid import Grid
from mortxl.readers.reading import table_from_rates

AGES = np.arange(50, 96)
HUMAN = 0.01 * 1.1 ** (AGES - 65)


def text(heading, *columns):
    return " / ".join([heading, *(",".join(map(str, row)) for row in zip(AGES, *columns, strict=True))])


@pytest.mark.parametrize(
    ("rates", "fault"),
    [
        (HUMAN / 100, "far too low"),
        (np.minimum(HUMAN * 50, 1), "far too high"),
        (0.015 + 0 * HUMAN, "do not rise"),
        (HUMAN[::-1], "too low|do not rise"),
        (np.minimum(0.001 * 1.4 ** (AGES - 65), 1), "rise by"),
    ],
)
def test_rates_unlike_any_populations_are_noted_in_files_and_in_cells(read, rates, fault):
    with pytest.warns(mx.MortxlWarning, match=fault):
        assert isinstance(read(text("age,q", rates)).notes[0], Serious)
    with pytest.warns(mx.MortxlWarning, match=fault):
        table_from_rates(Grid([["age", "q"], *np.column_stack([AGES, rates]).tolist()]))


@pytest.mark.parametrize("multiplier", [0.15, 1, 5])
def test_the_healthiest_and_the_sickest_pass(read, multiplier):
    assert read(text("age,q", HUMAN * multiplier)).notes == ()


@pytest.mark.parametrize(("deaths", "fault"), [(HUMAN * 1e3, "there are only"), (1e4 + 0 * HUMAN, "do not rise")])
def test_counts_too(read, deaths, fault):
    assert fault in read(text("age,deaths,exposure", deaths, 1e6 + 0 * AGES)).notes[0]


def test_chance_in_a_small_scheme_is_no_fault(read):
    for seed in range(30):
        deaths = np.random.default_rng(seed).poisson(HUMAN * 20)
        assert read(text("age,deaths,exposure", deaths, 20 + 0 * AGES)).notes == ()


def test_one_year_in_other_units(read):
    assert "far too low" in read(text("q,2000,2001,2002", HUMAN, HUMAN / 100, HUMAN)).notes[0]


def test_one_bad_cell_is_named_and_no_unit_is_advised(case):
    with pytest.raises(mx.MortxlError, match=r"line 6 \(age 69\+ in 2000\) holds '100.000'") as refusal:
        mx.read(case("one_bad_cell.csv"))
    assert "per" not in str(refusal.value)
    assert "far too low" in mx.read(case("one_bad_cell.csv"), per=100).notes[0]


@pytest.mark.parametrize("per", [100, 1000, 100_000])
def test_the_unit_that_is_advised_works(read, per):
    with pytest.raises(mx.MortxlError, match=rf"per={per}\b"):
        read(text("age,q", HUMAN * per))
    assert read(text("age,q", HUMAN * per), per=per).notes == ()


def test_unnamed_figures_get_only_advice_that_fits_them(read):
    with pytest.raises(mx.MortxlError, match=r"do not rise.*read_scale") as refusal:
        read(text("age,AA", 0.015 + 0 * HUMAN))
    assert "measure" not in str(refusal.value)
    with pytest.raises(mx.MortxlError, match="measure='lx'"):
        read(text("age,A", np.cumprod(1 - HUMAN) * 9000))


def test_death_rates_are_not_a_scale(write):
    with pytest.raises(mx.MortxlError, match="as death rates do"):
        mx.read_scale(write(text("age,A", HUMAN).replace(" / ", "\n")))
    with pytest.warns(mx.MortxlWarning, match="change their sign"):
        mx.read_scale(write("age,improvement\n65,-0.02\n66,-0.01"))
