"""Opening a study on a scheme's records."""

from collections.abc import Sequence

from mortxl.base.arguments import Span, checked_keywords, choice, span
from mortxl.base.errors import MortxlError
from mortxl.base.notes import Serious, collect_notes, note, replay
from mortxl.experience_study.observed import observe
from mortxl.experience_study.reading import CONVENTIONS, EXPERIENCE_LIST, Convention, StudyPeriod
from mortxl.experience_study.study import ExperienceStudy, last_year_in
from mortxl.readers.lists.dates import DateLike, DateOrder, one_date
from mortxl.readers.lists.headings import Columns
from mortxl.readers.lists.records import Lives, read_records
from mortxl.tables.checks import COVID_YEARS

_NOTABLE_SHARE_IN_COVID = 0.15


@checked_keywords
def experience(
    source: Lives,
    start: DateLike | None = None,
    end: DateLike | None = None,
    *,
    ages: Span | None = None,
    columns: Columns | None = None,
    dates: DateOrder | None = None,
    sheet: str | None = None,
    dead: str | Sequence[str] = (),
    convention: Convention = "birthdays",
) -> ExperienceStudy:
    """Study a scheme's own deaths. A record that cannot be used is left out, named and counted.

    Parameters
    ----------
    source : path or DataFrame
        A row for each spell of a life: birth, entry and exit as dates; or entry_age and exit_age, with any birth_year.
        A death is shown by a flag (died), a status or exit_reason, or a death_date. It may also have id, sex and
        amount, and any columns to group by. Usual headings are recognised.
    start, end : str or date, optional
        The first day counts and the last does not, so ten years are "2015-01-01" to "2025-01-01".
        By default, as far as the records go.
    ages : (first, last), optional
        The ages to study. By default all.
    columns : dict, optional
        What your own headings hold, as {"Date ceased": "exit"}.
    dates : {"dmy", "mdy"}, optional
        Whether the dates have the day or the month first, if none of them shows which.
    sheet : str, optional
        The sheet that holds the records, in a workbook with several.
    dead : str or list of str, optional
        The codes that mean death, such as "D", if they are not plain words.
    convention : {"birthdays", "365.25"}
        A year of age runs from birthday to birthday, as the SOA counts it; or is 365.25 days, as in R.

    Returns
    -------
    ExperienceStudy

    Examples
    --------
    >>> import mortxl as mx, pandas as pd
    >>> records = pd.DataFrame({"birth": ["1950-01-01"] * 2, "entry": "2010-01-01", "death_date": ["2022-01-01", ""]})
    >>> study = mx.experience(records, start="2020-01-01", end="2025-01-01")
    >>> study.exposure(by=[])[["exposure", "actual"]].iloc[0].tolist()  # 2 years, and 5
    [7.0, 1.0]
    """
    period = StudyPeriod(
        None if start is None else one_date("start", start), None if end is None else one_date("end", end)
    )
    if period.start is not None and period.end is not None and period.end <= period.start:
        raise MortxlError(f"The study ends on {period.end}, which is not after its start on {period.start}.")
    with collect_notes() as notes:
        observed = observe(
            read_records(source, EXPERIENCE_LIST, sheet, columns, dates),
            period,
            None if ages is None else span("ages", ages),
            choice("convention", str(convention), CONVENTIONS),
            list(dead) if isinstance(dead, list | tuple) else [str(dead)],
        )
        study = ExperienceStudy(observed)
        if observed.spells.clock.has_years:
            _note_odd_years(study)
    replay(notes)
    study.notes = tuple(notes)
    return study


def _note_odd_years(study: ExperienceStudy) -> None:
    last_year = last_year_in(study)
    if last_year and last_year.is_short:
        note(Serious(last_year.text))
    deaths = study.exposure("year")["actual"]
    first_death = deaths[deaths > 0].index[0]
    exposures = study.exposure("year")["exposure"]
    unrecorded = exposures[exposures.index < first_death].sum() * deaths.sum() / exposures.sum()
    if unrecorded > 20:
        note(
            Serious(f"Nobody dies before {first_death}. If deaths were not recorded until then, start the study then.")
        )
    in_covid = deaths[deaths.index.isin(COVID_YEARS)].sum() / deaths.sum()
    if in_covid > _NOTABLE_SHARE_IN_COVID:
        note(f"{in_covid:.0%} of the deaths are in {COVID_YEARS[0]}-{COVID_YEARS[-1]}, when Covid raised mortality.")
