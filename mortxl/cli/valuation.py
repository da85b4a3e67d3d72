"""The commands that value a list of lives: `value` for a scheme, and `portfolio` for annuitants."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mortxl.base.errors import counted, with_remedies
from mortxl.base.notes import notes_so_far, serious
from mortxl.base.options import BASIS_OPTIONS, CONTRACT_OPTIONS, SCHEME_OPTIONS
from mortxl.cli import flags as shared
from mortxl.cli.basis import BY_SEX, by_sex, files_named, note_basis, valuation_basis_flags
from mortxl.cli.contracts import RULES, capital_options, interest_options, mortality_options, read_growth, read_interest
from mortxl.cli.flags import (
    deliver,
    executor_for,
    flags_for,
    note_not_used,
    one_text,
    only_with,
    require_output,
    taken,
    together,
    wrote,
)
from mortxl.cli.reading import Origin, reading_options
from mortxl.cli.sections import CommandWithSections

if TYPE_CHECKING:
    from mortxl.cli.sources import FileSource
    from mortxl.schemes.jobs import ValuationInputs
    from mortxl.schemes.members import MemberData
    from mortxl.schemes.review import SchemeReview

columns_option = click.option(
    "--columns",
    metavar="HEADING=FIELD",
    multiple=True,
    help="What a column holds, as 'Pension p.a.=amount'. 'Salary=' dismisses a column, and '*=' all that are not used.",
)
dates_option = click.option("--dates", metavar="dmy|mdy", help="Whether dates have the day or the month first.")
list_options = together(
    columns_option,
    dates_option,
    click.option("--sheet", metavar="NAME", help="Which sheet of a workbook holds the list."),
)


@click.command(epilog=BY_SEX, cls=CommandWithSections)
@click.argument("members")
@click.option("--date", required=True, metavar="2026-03-31", help="The valuation date.")
@interest_options
@valuation_basis_flags
@flags_for(SCHEME_OPTIONS, SCHEME_OPTIONS)
@list_options
@click.option("--by", metavar="HEADING", multiple=True, help="Also give totals by this column.")
@click.option(
    "--was",
    metavar="OPTION=VALUE",
    multiple=True,
    help="The previous basis, as --was interest=3.5%. With its date and members too, the movement is explained.",
)
@click.option("--no-sensitivities", is_flag=True, help="Leave out the sensitivities, to save their time.")
@click.option("--risk", is_flag=True, help="Also give the longevity risk, from --model on --data.")
@capital_options
@click.option("--name", help="The scheme's name, for the report. [default: the file's]")
@click.option("--member", metavar="ID", help="Whom the report rebuilds. [default: the largest liability]")
@click.option("--output", "-o", metavar="FILE", help="Write the report (.xlsx), or each row's value (.csv).")
def value(output: str | None, **options: Any) -> None:
    """Value a scheme's members, and write the report.

    MEMBERS is a list with a date of birth or an age, and a pension a year. The terms of the benefits, from --frequency
    on, are for rows that give none of their own. Three rates with commas, as --interest, are US segment rates.
    """
    from mortxl.base.writing import check_output
    from mortxl.cli.sources import FileSource
    from mortxl.schemes.jobs import review_scheme

    only_with(options, "risk", "paths", "refits", "seed")
    if output is not None:
        check_output(output, files_named(options), (".xlsx", ".csv"))
    files = FileSource(options)
    previous_files = FileSource(options | _as_it_was(options)) if options["was"] else None
    name = options["name"] or Path(options["members"]).stem
    with executor_for(dict(options)) as executor:
        review = review_scheme(
            _inputs(files),
            None if previous_files is None else partial(_inputs, previous_files),
            taken(dict(options), "paths", "refits", "seed") | {"executor": executor},
            lambda _sex: options["risk"],
            name,
            options["by"],
        )
    if (options["data"] or options["model"]) and not files.populations:
        raise click.UsageError("--data and --model go with --risk, or with --scale model.")
    if files.others.are_given and not files.populations:
        raise click.UsageError("--reference and --together go with --data, and --risk or --scale model.")
    if not files.populations:
        note_not_used(options, ["ages", "years"], "it chooses from --data, which is not given")
    review = replace(review, has_sensitivities=not options["no_sensitivities"])
    with with_remedies({"one-list-at-two-dates": "give the earlier date's own list too, as --was members=FILE"}):
        _print(review)
    if output is not None:
        read = [*files_named(options), *files.read, *(previous_files.read if previous_files else ())]
        _write(review, output, options["member"], read)


def _inputs(files: "FileSource") -> "ValuationInputs":
    from mortxl.readers.lists.dates import one_date, valuation_date_of
    from mortxl.readers.lists.headings import columns_from
    from mortxl.schemes.jobs import ValuationInputs
    from mortxl.schemes.members import read_members

    options = dict(files.options)
    if not options["table"]:
        raise click.UsageError("Give --table, such as 'soa:Pri-2012 Retiree'. Find one with: mortxl tables WORDS")
    if not options["interest"] and not options["curve"]:
        raise click.UsageError("Give --interest or --curve.")
    interest, _ = read_interest(options)
    terms = taken(options, *SCHEME_OPTIONS)
    read_growth(terms, "inflation")
    read_growth(terms, "interest_before_retirement")
    valuation_date = valuation_date_of(one_date("--date", options["date"]))
    members = read_members(
        options["members"], valuation_date, options["sheet"], columns_from(options["columns"]), options["dates"]
    )
    return ValuationInputs(members, files.basis(), interest, terms)


def _as_it_was(options: dict[str, Any]) -> dict[str, Any]:
    """Return the old values of the options that --was names. Nothing after the = sign means that one was not given."""
    parameters = {each.name: each for each in value.params}
    old: dict[str, Any] = {}
    for change in options["was"]:
        flag, sign, text = change.partition("=")
        name = flag.strip("- ").replace("-", "_")
        if not sign or name not in parameters:
            raise click.UsageError(f"--was takes an option and its old value, as --was interest=3.5%; not {change!r}.")
        parameter = parameters[name]
        converted = parameter.type.convert(text, parameter, None) if text else None
        if parameter.multiple:
            old[name] = (*old.get(name, ()), converted) if text else ()
        else:
            old[name] = converted
    for name in old.keys() & {"inflation", "inflation_volatility", "married"}:
        old[name] = one_text(old[name])
    for name in old.keys() & {*BASIS_OPTIONS, "data"}:
        was = by_sex(name, old[name])
        if was and "" not in was:  # a value for one sex leaves the other sex's as it is now
            was = by_sex(name, options[name]) | was
            old[name] = tuple(f"{sex}={text}" if sex else text for sex, text in was.items())
    if old.keys() & {"interest", "curve"}:
        return {"interest": None, "curve": None} | old
    return old


def _print(review: "SchemeReview") -> None:
    from mortxl.reports.blocks import Block
    from mortxl.reports.export import as_text
    from mortxl.reports.valuation import views

    blocks = [views.results(review)]
    if review.change is not None:
        blocks.append(views.movement(review, review.change))
    if review.has_sensitivities:
        blocks.append(views.sensitivities(review))
    if review.risk is not None:  # the headline defines its figures, and the definitions are too wide for a console
        risks = views.risks(review.risk)
        blocks.append(Block.of(risks.headings[:-1], [row[:-1] for row in risks.rows], risks.formats))
    blocks += [views.labelled(views.expectancies(review.expectancies)), views.reading(review.valuation)]
    basis = "\n".join(f"{name}: {text}" for name, text in views.both_bases(review).rows)
    click.echo("\n\n".join(["\n".join(views.headline(review)), basis, *map(as_text, blocks), _verdict(review)]))


def _verdict(review: "SchemeReview") -> str:
    """Summarise the checks. Serious notes are only counted, because they are printed with the other notes."""
    from mortxl.analysis.checks import findings_of

    findings = findings_of(review.checks())
    warnings = serious(notes_so_far())
    lines = [f"Review: {text}" for text in findings if text not in warnings]
    if warnings:
        lines.append(f"Review: The notes start with {counted(len(warnings), 'finding')} that may affect the liability.")
    return "\n".join(lines) or "All checks passed."


def _write(review: "SchemeReview", output: str, member: str | None, inputs: list[str]) -> None:
    from mortxl.reports.export import write_blocks
    from mortxl.reports.valuation import views
    from mortxl.reports.valuation.report import write_valuation_report

    if output.lower().endswith(".csv"):
        wrote(write_blocks({"Members": views.details(review)}, output, [*inputs, *review.files]))
    else:
        wrote(write_valuation_report(review, output, member, notes_so_far(), inputs))


@click.command(epilog=BY_SEX, cls=CommandWithSections)
@click.argument("lives")
@click.argument("source")
@click.option("--male-table", metavar="SOURCE", help="The data for men; SOURCE is then for women.")
@click.option("--risk", is_flag=True, help="Also give the stress and the values at risk, on this basis.")
@interest_options
@flags_for(CONTRACT_OPTIONS, RULES)
@columns_option
@mortality_options()
@capital_options
@reading_options
@shared.output
def portfolio(lives: str, source: str, male_table: str | None, output: str | None, **options: Any) -> None:
    """Value a file of annuitants.

    Unless --sex names one table for everyone, SOURCE is read once for each sex in LIVES.
    """
    from mortxl.cli.sources import SourceArgument, load_each, require_different
    from mortxl.readers.formats.sources import each_file_read_once
    from mortxl.readers.lists.headings import columns_from
    from mortxl.reports.blocks import MONEY, TEXT, Block
    from mortxl.schemes.jobs import ValuationInputs, value_annuitants
    from mortxl.schemes.members import read_members
    from mortxl.schemes.valuation import scheme_of

    only_with(options, "risk", "paths", "refits", "seed")
    if male_table and options["sex"]:
        raise click.UsageError("Give --sex or --male-table, not both.")
    inputs = files_named(options)
    interest, _ = read_interest(options)
    rules = taken(options, *RULES)
    files = SourceArgument(options)
    wants_risk = options.pop("risk")
    simulation = taken(options, "paths", "refits", "seed")
    members = read_members(lives, columns=columns_from(options.pop("columns")))

    with executor_for(options) as executor:
        origins = _origins_by_sex(members, source, male_table, options)
        with each_file_read_once():
            data = load_each(origins)
            require_different(data.values(), source, "Add --male-table, or to use it for everyone give --sex.")
            if wants_risk and not all(map(files.is_fitted, data.values())):
                raise click.UsageError("--risk needs --model. For risk on a standard table, use mortxl value.")
            basis = files.basis_on(table=files.bases(origins, data))
        require_output(output, [*inputs, *members.files, *files.read])
        valuation, capital = value_annuitants(
            ValuationInputs(members, basis, interest, rules),
            list(data),
            simulation | {"executor": executor} if wants_risk else None,
        )

    scheme = scheme_of(valuation)
    for role, sex, table in scheme.mortality.each_table():
        whose = ", ".join(filter(None, [sex.title() if len(data) > 1 else "", "" if role == "retired" else role]))
        note_basis(table, rules.get("year"), files.is_carried_forward(data[sex]), whose)
    total = [len(members.rows), members.rows["amount"].sum(), valuation.total]
    blocks = {"Total": Block.of(["Lives", "Amount a year", "Value"], [total], [TEXT, MONEY])}
    if capital is not None:
        blocks["Risk"] = Block.from_frame(capital, MONEY)
    if output:
        each_life = Block.from_frame(valuation.lives, "#,##0.00")
        blocks = {"Lives": each_life, **blocks, "Cash flows": Block.from_frame(valuation.cash_flows, MONEY)}
    deliver(blocks, output, [*inputs, *files.read, *scheme.files], shown=2)


def _origins_by_sex(
    annuitants: "MemberData", source: str, male_table: str | None, reading: dict[str, Any]
) -> dict[str, Origin]:
    """Where to read each sex's table; or, under the name '', one table for everyone."""
    from mortxl.schemes.portfolio import sexes_in

    if male_table:
        return {
            "female": Origin(source, reading | {"sex": "female"}),
            "male": Origin(male_table, reading | {"sex": "male"}),
        }
    _, spouses_sexes = sexes_in(annuitants, has_default_share=False)
    sexes = {*annuitants.rows["sex"], *annuitants.rows["spouse_sex"], *spouses_sexes} - {""}
    if reading["sex"] or not sexes:
        return {"": Origin(source, reading)}
    return {sex: Origin(source, reading | {"sex": sex}) for sex in sorted(sexes)}
