"""A study's Summary gives the study's own figures, whatever the records have or lack."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import mortxl as mx
from mortxl.analysis.checks import findings_of
from mortxl.base.notes import collect_notes, serious
from mortxl.experience_study.review import StudyReview
from mortxl.reports.experience import views
from mortxl.reports.experience.summary import ACROSS_THE_STUDY, BY_AGE, MULTIPLIERS, summary_of

PRI = {sex: mx.read("soa:Pri-2012 Retiree", sex=sex) for sex in ("female", "male")}
RECORDS = mx.sample_records(600)
PERIOD = ("2016-01-01", "2026-01-01")


def with_level_mortality(lives=600):
    """Ages with no dates. The force of mortality is 5% at every age, so no one multiplier fits."""
    random = np.random.default_rng(1)
    entries, lifetimes = random.uniform(60, 90, lives), random.exponential(20, lives)
    return pd.DataFrame({"entry_age": entries, "exit_age": entries + np.minimum(lifetimes, 8), "died": lifetimes < 8})


def test_the_figures_and_the_table_are_the_studys_and_the_total_adds_up():
    study = mx.experience(RECORDS, *PERIOD)
    summary = summary_of(StudyReview(study, PRI, interest=0.03))
    advice, overall = study.recommend(PRI, 0.03), study.actual_expected(PRI).iloc[0]
    before, after = advice.liability["value"][:2]
    expected = [overall["ratio_amount"], advice.multipliers["female"], advice.multipliers["male"], after / before - 1]
    assert [figure.value for figure in summary.figures] == approx(expected)
    women, men, total = summary.table.rows
    assert [women[0], men[0], total[0]] == ["Women", "Men", "Total"]
    assert total[1:4] == approx([study.deaths, women[2] + men[2], study.deaths / (women[2] + men[2])])
    by_year = study.actual_expected(PRI, "year")
    for year, ratio, down, up, *_ in summary.charts[ACROSS_THE_STUDY].rows:
        wanted = by_year.loc[int(year), ["lower_amount", "ratio_amount", "upper_amount"]]
        assert [ratio - down, ratio, ratio + up] == approx(list(wanted))
    assert MULTIPLIERS not in summary.charts


def test_a_multiplier_by_age_is_drawn_as_it_is_applied_and_records_with_no_years_have_no_chart_by_year():
    review = StudyReview(mx.experience(with_level_mortality()), PRI["male"])
    summary = summary_of(review)
    [recommended] = review.recommendation.tables.values()
    for age, multiplier in summary.charts[MULTIPLIERS].rows:
        assert multiplier == approx(recommended.q.loc[age].iloc[0] / PRI["male"].q.loc[age].iloc[0])
    text = review.recommendation.summary["multiplier"]["all"]
    assert text not in str([summary, views.headline(review), views.recommendation_in_short(review.recommendation)])
    assert summary.charts[ACROSS_THE_STUDY].headings[1] == "A/E by lives, for all lives together"


@pytest.mark.parametrize("records", [with_level_mortality(8), with_level_mortality(200).assign(sex="male")])
def test_no_chart_starts_or_ends_with_an_empty_slot(records):
    summary = summary_of(StudyReview(mx.experience(records), PRI["male"]))
    for chart in (BY_AGE, ACROSS_THE_STUDY):
        rows = summary.charts[chart].rows
        assert rows[0][1] is not None and rows[-1][1] is not None


def test_each_serious_note_is_in_one_check_and_is_one_finding():
    with collect_notes() as notes:
        review = StudyReview(mx.experience(pd.concat([RECORDS, RECORDS[:3]]), *PERIOD), PRI)
        summary_of(review)
        checks = list(review.checks(notes))
    assert len(serious(notes)) > 1
    for text in serious(notes):
        assert sum(text in check.detail for check in checks) == 1
        assert findings_of(checks).count(text) == 1
