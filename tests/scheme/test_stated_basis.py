"""A basis stated in the options of `mortxl value`, against sums by hand."""

from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner
from pytest import approx

from mortxl.cli import cli

Q = {age: round(0.02 * (age - 79), 2) for age in range(80, 100)}


@pytest.mark.parametrize(
    ("options", "multiplier", "age"),
    [
        ("", 0.9, 87),
        ("--spouse-age-rating 0", 0.9, 85),
        ("--spouse-multiplier 100% --spouse-age-rating -1", 1, 84),
    ],
)
def test_a_spouse_has_the_members_adjustments_unless_given_others(tmp_path, monkeypatch, options, multiplier, age):
    """There is one payment, in a year's time: 1,000 to the member, or else 600 to the widow."""
    monkeypatch.chdir(tmp_path)
    pd.Series(Q | {100: 1}, name="qx").rename_axis("age").to_csv("table.csv")
    Path("members.csv").write_text("age,sex,amount,term,spouse_age,survivor\n90,male,1000,1,85,0.6\n", "utf-8")
    line = "value members.csv --date 2026-01-01 -i 4% --table table.csv --multiplier 90% --age-rating 2 -o out.csv"
    result = CliRunner().invoke(cli, f"{line} {options}".split(), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    members_q, spouses_q = 0.9 * Q[92], multiplier * Q[age]
    by_hand = (1000 * (1 - members_q) + 600 * members_q * (1 - spouses_q)) / 1.04
    assert pd.read_csv("out.csv")["Liability"].item() == approx(by_hand, rel=1e-10)
