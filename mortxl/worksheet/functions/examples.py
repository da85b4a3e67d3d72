"""Each function's example, worked out in Python for the self-test and the reference page."""

from functools import cache

from mortxl.base.notes import collect_notes
from mortxl.experience_study.sample import sample_records
from mortxl.models.fitting import fit
from mortxl.readers import sample
from mortxl.reports import views
from mortxl.reports.blocks import Block
from mortxl.worksheet.functions.registry import Function, Named, Result


@cache
def example_ranges() -> dict[str, Block]:
    """The named ranges that the functions' examples use."""
    data = sample.sample(sex="male").select(ages=(65, 98), years=(1993, 2012))
    with collect_notes():
        forecast = fit(data, "CBD").forecast(horizon=60, max_age=120)
    return {
        "Deaths": views.rates(data, "deaths"),
        "Exposures": views.rates(data, "exposures"),
        "Table_q": views.rates(forecast),
        "Records": Block.from_frame(sample_records(200)),
        "Lives": Block.of(["id", "age", "amount", "frequency"], [["A1", 65, 12_000, 12], ["A2", 72.5, 8000, 4]]),
    }


def example_values(function: Function) -> list[object]:
    """The example's arguments, with cells in place of names."""
    return [example_ranges()[each].cells if isinstance(each, Named) else each for each in function.example]


def example_result(function: Function) -> Result:
    """What Python makes of the example."""
    with collect_notes():
        return function(*example_values(function))
