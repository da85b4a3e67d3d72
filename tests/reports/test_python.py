"""Summaries and plots show the results' own figures."""

import pickle
import sys
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import mortxl as mx
from mortxl.base.notes import Serious

DATA = mx.sample(sex="male").select(ages=(60, 89), years=(1988, 2012))
STATIC = mx.Table.from_q(pd.Series({98: 0.5, 99: 0.5, 100: 1.0}))
MARKUP = r"_<b>$\oops & $5"


@cache
def standard():
    return mx.Basis("soa:Pri-2012 Retiree", "soa:MP-2020", before_retirement="soa:Pri-2012 Employee")


@cache
def made(name):
    if name == "fit":
        return mx.fit(DATA, "LC(method=poisson)")
    if name == "backtest":
        return mx.backtest(DATA, ["LC", "CBD"], paths=0)
    if name == "study":
        return mx.experience(mx.sample_records(), "2016-01-01", "2026-01-01")
    if name == "valuation":
        lives = {"age": [50.2, 58.7, 66.1, 71.4, 83.9], "sex": list("MFMFM"), "amount": 9000}
        lives |= {"status": ["deferred"] * 2 + ["pensioner"] * 3, "deferral": [14.8, 6.3, 0, 0, 0]}
        return mx.value_portfolio(pd.DataFrame(lives), standard(), 0.04, date="2026-01-01")
    products = {"Level": {}, "Rising": {"escalation": 0.03}}
    return mx.rate_card(mx.Basis("soa:3534"), range(55, 86), 0.04, products)


def lines(axes):
    return {each.get_label(): each.get_ydata() for each in axes.lines}


def mapped(figure):
    return figure.axes[0].collections[0].get_array().filled(np.nan)


def test_a_frame_has_a_row_for_each_year_and_age():
    frame = DATA.to_frame()
    assert list(frame) == ["year", "age", "deaths", "exposure"]
    assert frame.pivot(index="age", columns="year", values="deaths").equals(DATA.deaths)
    assert frame.pivot(index="age", columns="year", values="exposure").equals(DATA.exposures)
    grouped = mx.Table.from_q(pd.Series({0: 0.01, "1-4": 0.001, "5+": 0.02}))
    assert grouped.to_frame().to_dict("list") == {"age": [0, "1-4", "5+"], "q": [0.01, 0.001, 0.02]}


def test_a_plot_says_how_to_get_matplotlib(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    with pytest.raises(mx.MortxlError, match="pip install matplotlib"):
        STATIC.plot()


@pytest.mark.slow
class TestSummaries:
    @pytest.mark.parametrize("name", ["fit", "backtest", "study", "valuation", "card"])
    def test_serious_notes_come_first_and_are_escaped(self, name):
        result = made.__wrapped__(name)
        object.__setattr__(result, "notes", ("A routine note.", Serious(MARKUP, "test")))
        text = result.summary()
        assert text.splitlines()[3:5] == ["To review:", f"- {MARKUP}"]
        assert "- A routine note." in text
        assert repr(text) == text == pickle.loads(pickle.dumps(text))
        assert "_&lt;b&gt;" in result._repr_html_() and MARKUP not in result._repr_html_()
        assert repr(result).endswith("; 1 serious note>") and len(repr(result)) < 110

    def test_they_give_the_results_figures(self):
        assert f"{made('fit').bic:.8g}" in made("fit").summary()
        assert f"{made('backtest').ranking['forecast_mape']['LC']:.2f}" in made("backtest").summary()
        assert f"{made('valuation').total:,.0f}" in made("valuation").summary()
        assert f"{made('card').incomes['Rising'][80]:,.0f}" in made("card").summary()
        ratio = made("study").actual_expected(standard())["ratio"].item()
        assert f"deaths are {ratio:.0%}" in made("study").summary(standard())

    def test_a_failed_check_is_shown(self):
        assert "To review:\n- These products are priced with no future improvements" in made("card").summary()

    def test_a_users_names_are_shown_as_typed(self):
        card = mx.rate_card(STATIC, [98], 0, {MARKUP: {}})
        assert MARKUP in card.summary() and MARKUP not in card._repr_html_()
        assert card.plot()._repr_png_().startswith(b"\x89PNG")
        assert replace(STATIC, name=MARKUP).plot()._repr_png_()


@pytest.mark.slow
class TestPlots:
    def test_table(self):
        assert lines(DATA.plot().axes[0])["2012"] == approx(DATA.q[2012].to_numpy())
        assert lines(DATA.plot("trends").axes[0])["Age 89"] == approx(DATA.q.loc[89].to_numpy())
        falling = mx.Table.from_q(pd.DataFrame({2020: [0.01, 0.02], 2021: [0.0099, 0.0194]}, [65, 66]))
        assert mapped(falling.plot("improvements")).ravel() == approx([1, 3])

    def test_fit(self):
        fit = made("fit")
        for axes, curve in zip(fit.plot().axes, fit.params.values(), strict=True):
            assert axes.lines[0].get_xydata() == approx(curve.reset_index().to_numpy())
        assert lines(fit.plot("rates").axes[0])["Fitted, 2012"] == approx(fit.table.q[2012].to_numpy())
        assert mapped(fit.plot("residuals")) == approx(fit.residuals.to_numpy())
        assert mapped(fit.plot("improvements"))[:, -1] == approx(100 * fit.scale(30).rates[2042].to_numpy())

    def test_fan(self):
        axes = made("fit").plot("fan").axes[1]
        assert axes.get_title() == "Age 75"
        outline = axes.collections[0].get_paths()[0].vertices
        last = outline[outline[:, 0] == 2042, 1]
        assert [last.min(), last.max()] == approx(np.quantile(made("fit").simulate(30).q_at(75, 2042), [0.025, 0.975]))

    def test_backtest(self):
        result = made("backtest")
        first = result.outcomes.query("model == 'LC' and train_start == 1988 and ages == '60-84'")
        assert lines(result.plot().axes[0])["LC"] == approx(first["forecast"].to_numpy())
        bars = result.plot("errors").axes[0].containers[0]
        assert bars.datavalues == approx(result.ranking["forecast_mape"].to_numpy())

    def test_study(self):
        study = made("study")
        men = study.table("male", by_year=False).m.iloc[:, 0].dropna()
        assert lines(study.plot().axes[0])["Men"] == approx(men.to_numpy())
        points, _, (bars,) = study.plot(standard()).axes[1].containers[0]
        expected = study.actual_expected(standard(), "year")
        assert list(points.get_ydata()) == approx(expected["ratio_amount"].tolist())
        assert np.array(bars.get_segments())[:, :, 1] == approx(expected[["lower_amount", "upper_amount"]].to_numpy())

    def test_valuation(self):
        valuation = made("valuation")
        axes = valuation.plot().axes[0]
        assert sum(bar.get_height() for bar in axes.patches) == approx(valuation.cash_flows["payments"].sum())
        assert lines(axes)["Present value"].sum() == approx(valuation.total)
        assert valuation.plot("ages").axes[0].containers[0].datavalues.sum() == approx(valuation.total)
        widest = valuation.plot("sensitivities").axes[0].containers[0].datavalues[0]
        assert widest == approx(valuation.sensitivities()["percent"]["interest -0.5%"])

    @pytest.mark.parametrize("kind", ["incomes", "factors"])
    def test_rate_card(self, kind):
        card = made("card")
        assert lines(card.plot(kind).axes[0])["Rising"] == approx(getattr(card, kind)["Rising"].to_numpy())

    def test_what_cannot_be_drawn_is_refused(self):
        for kind in ("trends", "improvements", "pie"):
            with pytest.raises(mx.MortxlError):
                STATIC.plot(kind)

    def test_pyplot_holds_a_figure_only_once_it_is_shown(self, monkeypatch):
        from matplotlib import pyplot

        pyplot.switch_backend("agg")
        monkeypatch.setattr(pyplot, "show", lambda: None)
        figure = STATIC.plot()
        assert pyplot.get_fignums() == []
        figure.show()
        assert pyplot.gcf() is figure
        pyplot.close(figure)


@pytest.mark.slow
def test_a_tables_frame_is_read_back_as_the_same_table():
    table = mx.sample(sex="male").select(ages=(90, 99), years=(2005, 2012))
    again = mx.read(table.to_frame())
    assert again.deaths.equals(table.deaths) and again.exposures.equals(table.exposures)
