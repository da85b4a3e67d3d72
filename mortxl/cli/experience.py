"""The command that studies a scheme's own deaths."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mortxl.base.notes import notes_so_far
from mortxl.base.options import BASIS_OPTIONS
from mortxl.cli.basis import BY_SEX, files_named, standard_table_flags
from mortxl.cli.flags import deliver, note_not_used, wrote
from mortxl.cli.sections import CommandWithSections
from mortxl.cli.valuation import list_options

if TYPE_CHECKING:
    from mortxl.experience_study.review import StudyReview
    from mortxl.experience_study.study import ExperienceStudy
    from mortxl.readers.lists.records import Lives

_PROBLEMS_PRINTED = 10
_TO_LIST_THEM_ALL = "To list them all, add --problems FILE."
_FOR_A_MODEL = ("data", "model", "ages", "years")


@click.command(epilog=BY_SEX, cls=CommandWithSections)
@click.argument("records")
@click.option("--start", metavar="2015-01-01", help="The study's first day. [default: the first entry]")
@click.option("--end", metavar="2025-01-01", help="The day after the study's last day. [default: the last exit]")
@click.option("--study-ages", metavar="FIRST-LAST", help="The ages to study. [default: all]")
@standard_table_flags
@list_options
@click.option("--dead", metavar="CODE", multiple=True, help="A code that means death, such as D.")
@click.option("--status", metavar="STATUS", multiple=True, help="Study only this status, such as Pensioner.")
@click.option("--revalue", metavar="RATE", help="Raise the amounts of those who died or left at this yearly rate.")
@click.option("--by", metavar="HEADING", multiple=True, help="Also compare by this column.")
@click.option("--factor", metavar="HEADING", multiple=True, help="A risk factor for the laws, such as size.")
@click.option("--lives", is_flag=True, help="Recommend by lives, even if there are amounts.")
@click.option("--interest", "-i", metavar="RATE", help="Give the effect on the survivors' pensions, at this net rate.")
@click.option("--name", help="The scheme's name, for the report. [default: the file's]")
@click.option("--problems", metavar="FILE", help="Write every faulty record's place to a .csv or .xlsx file.")
@click.option("--output", "-o", metavar="FILE", help="The report (.xlsx); or deaths and exposures, for a model (.csv).")
def experience(records: str, output: str | None, **options: Any) -> None:
    """Study a scheme's own deaths, and recommend a basis.

    RECORDS has dates of birth, entry and exit, or entry and exit ages; and a flag, a status or a date for death. An
    issue age with its date or year will do, and so will rows of exposure that is already worked out. The
    word sample stands for simulated pensioners, from 2016 to 2025.
    """
    from mortxl.base.writing import check_output, with_home
    from mortxl.cli.sources import FileSource
    from mortxl.experience_study.review import StudyReview
    from mortxl.pricing.interest import interest_from
    from mortxl.reports.experience import views
    from mortxl.reports.experience.report import write_experience_report
    from mortxl.reports.export import as_text
    from mortxl.reports.views import reading

    for path in filter(None, (output, options["problems"])):
        check_output(path, [records, *files_named(options)], (".xlsx", ".csv"))
    if output and options["problems"] and _are_one_file(with_home(output), with_home(options["problems"])):
        raise click.UsageError(f"--problems and --output both name {output}. Give each a file of its own.")
    wants_report = output is not None and output.lower().endswith(".xlsx")
    needs_standard = wants_report or any(options[name] for name in ("by", "factor", "interest", "lives", "scale"))
    needs_standard = needs_standard or options["reference"] or options["together"]
    if needs_standard and not options["table"]:
        raise click.UsageError(
            "Give --table, the standard table to compare with. To find one, run: mortxl tables WORDS"
        )
    study, name = _study_of(records, options)
    click.echo(f"{as_text(views.reconciliation(study))}\n\n{as_text(reading(study.reading))}")
    if len(study.problems):
        click.echo(f"\n{as_text(views.problems(study, _PROBLEMS_PRINTED, _TO_LIST_THEM_ALL))}")
    inputs = [records]
    if options["table"]:
        files = FileSource(options)
        interest = interest_from(options["interest"])
        amounts = False if options["lives"] else None
        review = StudyReview(study, files.basis(), name, options["by"], options["factor"], interest, amounts=amounts)
        inputs += [*review.files, *files.read]
        if files.others.are_given and not files.populations:
            raise click.UsageError("--reference and --together go with --data and --scale model.")
        if not files.populations:
            note_not_used(options, _FOR_A_MODEL, "it goes with --scale model")
        _print(review, with_laws=bool(options["factor"]))
    else:
        note_not_used(options, [*BASIS_OPTIONS, *_FOR_A_MODEL], "there is no --table to compare with")
    if options["problems"]:
        deliver({"Problems": views.problems(study, most=None)}, options["problems"], inputs)
    if output is not None and wants_report:
        wrote(write_experience_report(review, output, notes_so_far(), inputs))
    elif output is not None:
        deliver({"Exposure": views.counts(study)}, output, inputs)


def _are_one_file(first: Path, second: Path) -> bool:
    """Whether two paths are one file. Names that differ only in case count as one, as on Windows and macOS."""
    if first.exists() and second.exists():
        return first.samefile(second)
    return str(first.resolve()).casefold() == str(second.resolve()).casefold()


def _study_of(records: str, options: dict[str, Any]) -> tuple["ExperienceStudy", str]:
    """Run the experience study, and return it with the scheme's name."""
    from mortxl.experience_study import sample
    from mortxl.experience_study.study import study_to_group
    from mortxl.readers.lists.headings import columns_from

    source: Lives = records
    start, end, name = options["start"], options["end"], Path(records).stem
    if records == "sample" and not Path(records).exists():
        source, start, end, name = sample.sample_records(), start or sample.START, end or sample.END, sample.NAME
    reading = {key: options[key] for key in ("dates", "sheet", "dead", "status", "revalue")}
    groups = [*options["by"], *options["factor"]]
    study = study_to_group(
        groups, source, start, end, ages=options["study_ages"], columns=columns_from(options["columns"]), **reading
    )
    return study, options["name"] or name


def _print(review: "StudyReview", *, with_laws: bool) -> None:
    from mortxl.reports.experience import views
    from mortxl.reports.export import as_text

    click.echo(f"\n{as_text(views.all_ratios(review))}")  # first, as they stand even if nothing can be recommended
    advice = review.recommendation
    blocks = [views.laws(review.laws)] if with_laws else []
    blocks += [views.recommendation_in_short(advice), views.multipliers_by_age(advice), views.liabilities(advice)]
    lines = views.headline(review)
    if advice.liability is not None:
        lines.append(views.liability_in_words(review))
    flags = [f"--multiplier {sex}={text}".replace("all=", "") for sex, text in advice.summary["multiplier"].items()]
    lines.append(f"To value a scheme on this basis, give mortxl value the same standard, and {' '.join(flags)}")
    failed = [check for check in review.checks(notes_so_far()) if not check.passed]
    verdict = [f"Review: {check.detail}" for check in failed if not check.notes]
    if len(verdict) < len(failed):  # each serious note is printed once, with the other notes
        verdict.append("Review: Some notes are serious, and they come first. Read them before you rely on this.")
    tables = [as_text(block) for block in blocks if block.rows]
    click.echo("\n" + "\n\n".join([*tables, "\n".join(lines), "\n".join(verdict) or "All checks passed."]))
