"""Each result's `summary()`, as text and as HTML, in the words and figures of its report."""

from collections.abc import Iterable, Sequence
from functools import singledispatch
from html import escape
from textwrap import fill
from typing import NamedTuple

import pandas as pd

from mortxl.analysis.backtest import Backtest
from mortxl.analysis.checks import Check
from mortxl.analysis.rate_card import RateCard
from mortxl.base.errors import counted
from mortxl.base.notes import collect_notes, in_order, serious
from mortxl.base.showing import SummaryText
from mortxl.experience_study.cells import Standard
from mortxl.experience_study.review import StudyReview
from mortxl.experience_study.study import ExperienceStudy, observed_in
from mortxl.models.fit import Fit
from mortxl.reports import rate_card_views, verdict, views
from mortxl.reports.blocks import MONEY, RATE, TEXT, Block
from mortxl.reports.experience import views as study_views
from mortxl.reports.export import as_shown, as_text
from mortxl.reports.style import BAD_FILL, BAD_TEXT
from mortxl.reports.valuation import views as valuation_views
from mortxl.schemes.review import SchemeReview
from mortxl.schemes.valuation import Valuation
from mortxl.tables.table import title_of

_LINE_WIDTH = 100
_TO_REVIEW = "To review"
_NOTES = "Notes"


class Digest(NamedTuple):
    """What a summary says, before it is laid out."""

    title: str
    parts: Sequence[str | Block]
    """Paragraphs and tables, in order."""
    notes: Sequence[str]
    checks: Iterable[Check] = ()


def summary(result: object, *arguments: object) -> SummaryText:
    """Serious notes and failed checks come first, and routine notes last."""
    with collect_notes() as made_on_the_way:
        digest = _digest(result, *arguments)
        failed = [check for check in digest.checks if not check.passed]
    notes = in_order([*digest.notes, *made_on_the_way, *(text for check in failed for text in check.notes)])
    findings = [*serious(notes), *(check.detail for check in failed if not check.notes)]
    routine = [text for text in notes if text not in findings]
    return SummaryText(_in_text(digest, findings, routine), _in_html(digest, findings, routine))


def _in_text(digest: Digest, findings: Sequence[str], routine: Sequence[str]) -> str:
    def listed(heading: str, texts: Sequence[str]) -> str:
        items = [fill(text, _LINE_WIDTH, initial_indent="- ", subsequent_indent="  ") for text in texts]
        return "\n".join([f"{heading}:", *items]) if items else ""

    title = f"{digest.title}\n{'=' * min(len(digest.title), _LINE_WIDTH)}"
    parts = [fill(part, _LINE_WIDTH) if isinstance(part, str) else as_text(part) for part in digest.parts]
    return "\n\n".join(filter(None, [title, listed(_TO_REVIEW, findings), *parts, listed(_NOTES, routine)]))


def _in_html(digest: Digest, findings: Sequence[str], routine: Sequence[str]) -> str:
    def listed(heading: str, texts: Sequence[str], style: str = "") -> str:
        items = "".join(f"<li>{escape(text)}</li>" for text in texts)
        return f'<div style="{style}"><b>{heading}</b><ul>{items}</ul></div>' if items else ""

    parts = [f"<p>{escape(part)}</p>" if isinstance(part, str) else _html_table(part) for part in digest.parts]
    to_review = listed(_TO_REVIEW, findings, f"color:#{BAD_TEXT};background:#{BAD_FILL};padding:0.5em")
    body = "".join([f"<h4>{escape(digest.title)}</h4>", to_review, *parts, listed(_NOTES, routine)])
    # These classes stop a notebook from reading the text between two dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def _html_table(block: Block) -> str:
    def row(tag: str, texts: Iterable[str]) -> str:
        sides = ["left" if number_format == TEXT else "right" for number_format in block.formats]
        cells = zip(texts, sides, strict=True)
        return "<tr>" + "".join(f'<{tag} style="text-align:{s}">{escape(text)}</{tag}>' for text, s in cells) + "</tr>"

    headings = row("th", (as_shown(cell, TEXT) for cell in block.headings))
    rows = "".join(row("td", map(as_shown, cells, block.formats)) for cells in block.rows)
    return f"<table><thead>{headings}</thead><tbody>{rows}</tbody></table>"


@singledispatch
def _digest(result: object, *arguments: object) -> Digest:
    raise TypeError(f"A {type(result).__name__} has no summary.")


@_digest.register
def _of_fit(fit: Fit) -> Digest:
    figures = [row for row in views.figures(fit).rows if row[1] is not None]
    parts: list[str | Block] = [fit.formula, Block.of(["Statistic", "Value"], figures)]
    curves = [
        [views.labels_of_curve(fit, name, curve).title, len(curve), f"{curve.min():.4g}", f"{curve.max():.4g}"]
        for name, curve in fit.params.items()
        if isinstance(curve, pd.Series)
    ]
    if curves:
        parts.append(Block.of(["Parameter", "Values", "Lowest", "Highest"], curves))
    return Digest(f"{fit.model} fitted to {title_of(fit.data)}", parts, [*fit.data.notes, *fit.notes])


@_digest.register
def _of_backtest(result: Backtest) -> Digest:
    table = result.ranking[["forecast_mape", "coverage"]].assign(
        price_error=result.price_errors["price_error"], worse=result.ratios["worse"].iloc[1:]
    )
    if result.ranking["failures"].any():
        table["failures"] = result.ranking["failures"]
    lead = " ".join(verdict.who_leads(result)) or "Every model failed in some window, so none is ranked."
    parts: list[str | Block] = [lead, Block.from_frame(table.dropna(axis=1, how="all")), verdict.how_far_out(result)]
    return Digest(f"Backtest on {'; '.join(result.windows['population'].unique())}", parts, result.notes)


@_digest.register
def _of_study(study: ExperienceStudy, basis: Standard | None = None) -> Digest:
    title = "Experience study"
    reconciliation = study_views.reconciliation(study)
    if basis is None:
        sums = study.exposure("sex" if observed_in(study).spells.sexes.any() else [])
        rows = [[valuation_views.label(sex), *row] for sex, *row in sums[["exposure", "actual", "rate"]].itertuples()]
        crude = Block.of(["Sex", "Years of exposure", "Deaths", "Crude m"], rows, [TEXT, MONEY, MONEY, RATE])
        parts: list[str | Block] = [crude, reconciliation]
        if faults := len(study.problems):
            parts.append(f"The study's `problems` lists {counted(faults, 'possible fault')} in the records.")
        return Digest(title, parts, study.notes)
    review = StudyReview(study, basis)
    parts = [*study_views.headline(review), *study_views.not_compared(review)]
    parts += [study_views.recommendation_in_short(review.recommendation), reconciliation]
    return Digest(title, parts, study.notes, review.checks(()))


@_digest.register
def _of_valuation(valuation: Valuation) -> Digest:
    review = SchemeReview(valuation)
    parts: list[str | Block] = [" ".join(valuation_views.headline(review))]
    for name in ("status", "sex"):
        if name in review.totals:
            parts.append(valuation_views.labelled(valuation_views.totals(review.totals[name])))
    parts += [f"{name}: {text}" for name, text in valuation_views.bases_side_by_side(review).rows]
    return Digest("Valuation", parts, valuation.notes, review.checks())


@_digest.register
def _of_rate_card(card: RateCard) -> Digest:
    ages = rate_card_views.ages_in_short(card)
    parts: list[str | Block] = [
        " ".join(rate_card_views.headline(card)),
        "Income a year:" if len(ages) == len(card.incomes) else "Income a year, at specimen ages:",
        rate_card_views.by_age(card.incomes.loc[ages], MONEY),
        *rate_card_views.mortality_in_words(card),
    ]
    return Digest("Rate card", parts, card.notes, rate_card_views.checks(card))
