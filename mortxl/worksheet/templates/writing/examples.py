"""The example that each input sheet shows above its yellow cells. All the figures are made up."""

from mortxl.worksheet.templates.contents import OWN_TABLES, PREVIOUS, PREVIOUS_MEMBERS, data_sheets

Example = list[list[str]]
_MEMBERS = [
    ["id", "status", "sex", "date of birth", "pension", "retirement age", "spouse date of birth"],
    ["A17", "pensioner", "M", "1952-03-14", "12400", "", "1955-07-02"],
    ["A18", "deferred", "F", "1971-11-30", "5150", "65", ""],
]
_SCALE = [["Age", "2025", "2026"], ["65", "1.2%", "1.3%"], ["66", "1.1%", "1.2%"]]
_DEATHS = [["Age", "2021", "2022", "2023"], ["65", "512", "498", "505"], ["66", "547", "539", "531"]]
_EXPOSURES = [["Age", "2021", "2022", "2023"], ["65", "34120", "34560", "35010"], ["66", "33480", "33650", "34090"]]
EXAMPLES: dict[str, Example] = {
    "Members": _MEMBERS,
    PREVIOUS_MEMBERS: _MEMBERS,
    "Records": [
        ["id", "sex", "date of birth", "date of entry", "date of exit", "date of death", "pension"],
        ["A17", "M", "1941-03-14", "2006-04-01", "", "2022-01-09", "12400"],
        ["A18", "F", "1953-11-30", "2018-12-01", "", "", "5150"],
    ],
    "Portfolio": [["id", "sex", "age", "amount"], ["A17", "male", "72.5", "12400"], ["A18", "female", "68", "5150"]],
    PREVIOUS: [["Setting", "Previous value"], ["Discount rate", "4.5%"], ["Men: improvements", "MP-2019"]],
    OWN_TABLES: [["Age", "Our men", "Our women"], ["65", "0.0108", "0.0079"], ["66", "0.0117", "0.0086"]],
    "Female scale": _SCALE,
    "Male scale": _SCALE,
    "Yield curve": [["Term", "Spot rate"], ["1", "4.10%"], ["2", "4.25%"]],
    "Inflation curve": [["Term", "Spot rate"], ["1", "2.90%"], ["2", "2.80%"]],
}


def example_for(sheet: str) -> list[str]:
    """Return an input sheet's example as lines of text, aligned for a fixed-width font."""
    rows = EXAMPLES.get(sheet) or (_DEATHS if sheet.lower().endswith("deaths") else _EXPOSURES)
    widths = [max(map(len, column)) + 3 for column in zip(*rows, strict=True)]
    lines = ["".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    lines = [("Example:" if number == 0 else "").ljust(11) + line for number, line in enumerate(lines)]
    if sheet in data_sheets(None):
        lines.append(f"After you paste a table of another size, the next run makes the named range {sheet} fit it.")
    return lines
