"""Import data from another workbook, what a sample leaves behind, and settings that are at fault."""

import copy
from functools import cache

import pandas as pd
import pytest
from pytest import approx

import mortxl as mx
from mortxl.base.notes import collect_notes, serious
from mortxl.reports.blocks import Block, Formula
from mortxl.worksheet.templates import sample_members
from mortxl.worksheet.templates.buttons import attempt, press
from mortxl.worksheet.templates.contents import ANNUITY_TERMS
from mortxl.worksheet.templates.inputs import Inputs, Write, data_writes, setting_write
from mortxl.worksheet.templates.kinds import TEMPLATES
from mortxl.worksheet.templates.leftovers import note_leftovers
from mortxl.worksheet.templates.patching import patched
from mortxl.worksheet.templates.populations import data_in, population_in
from mortxl.worksheet.templates.sample_books import _sheets_in
from mortxl.worksheet.templates.saved_books import run_workbook, sheets_of
from mortxl.worksheet.templates.settings import SETTINGS
from tests.marks import slow
from tests.structure import assert_sound
from tests.worksheet.books import FIXTURES, blank_template, sample_workbook, table

MEMBERS = [["Ref", "Sex", "DOB", "Pension"], ["007", "M", "1950-05-25", 900], ["008", "F", "1956-04-03", 500]]
LIVES = pd.DataFrame(MEMBERS[1:], columns=MEMBERS[0])
VALUING = {"date": "2026-03-31", "discount": "4%"}
MONTHLY = {"date": "2026-03-31", "frequency": 12, "timing": "advance"}
PRI = {"male_table": "soa:3534", "female_table": "soa:3533"}
STUDYING = {"start": "2016-01-01", "last_day": "2025-12-31", "weighting": "lives"}
SEXES = ("female", "male")
_parsed = cache(_sheets_in)


class Book:
    """A workbook's cells in memory, which can also be saved."""

    def __init__(self, content, *writes, **settings):
        self.content = content
        self.sheets = copy.deepcopy(_parsed(content))
        self.writes = []
        self.edit(*writes, **settings)

    def edit(self, *writes, **settings):
        writes += tuple(setting_write(self.inputs, SETTINGS[key].label, cell) for key, cell in settings.items())
        self.writes += writes
        for write in writes:
            rows = self.sheets[write.sheet]
            if write.clear:
                del rows[write.row - 1 :]
            rows += [[] for _ in range(write.row - 1 + len(write.cells) - len(rows))]
            for row, cells in zip(rows[write.row - 1 :], write.cells, strict=False):
                row += [None] * (write.column - 1 - len(row))
                values = [cell.value if isinstance(cell, Formula) else cell for cell in cells]
                row[write.column - 1 : write.column - 1 + len(cells)] = values
        return self

    @property
    def inputs(self):
        return Inputs(self.sheets)

    def press(self, button, *files):
        with collect_notes() as self.notes:
            outcome = press(button, self.sheets, [str(file) for file in files], live=False)
        self.edit(*outcome.writes)
        return outcome.message

    def saved(self, folder, name="source.xlsm"):
        (path := folder / name).write_bytes(patched(self.content, self.writes))
        return path

    def values(self, *keys):
        return [self.inputs.written(key) for key in keys]

    def total(self):
        self.press("value")
        return self.sheets["Results"][5][4]

    def leftovers(self):
        with collect_notes() as notes:
            note_leftovers(self.inputs)
        return " ".join(serious(notes))


def blank(kind, *writes, **settings):
    return Book(blank_template(kind), *writes, **settings)


def pasted(sheet, rows):
    return Write(sheet, 4, 1, rows, clear=True)


def scheme(*writes, **settings):
    return blank("valuation", pasted("Members", MEMBERS), *writes, **VALUING | settings)


def study(*writes, count=300, **settings):
    records = Block.from_frame(mx.sample_records(count)).cells
    return blank("experience", pasted("Records", records), *writes, **STUDYING | settings)


def swedes(sex, scale=0.9):
    """Made up, with later years than the sample has."""
    danes = mx.sample(sex=sex).select(ages=(60, 99), years=(1998, 2012))
    later = {year: year + 8 for year in danes.years}
    return mx.Table.from_counts((danes.deaths * scale).rename(columns=later), danes.exposures.rename(columns=later))


def backtest(sex, *writes, **settings):
    return blank("backtest", *data_writes(swedes(sex)), *writes, **{"population": "Sweden", "sex": sex} | settings)


def csv_of(folder, tables):
    frames = [
        pd.DataFrame({"deaths": each.deaths.stack(), "exposure": each.exposures.stack()}).assign(sex=sex)
        for sex, each in tables.items()
    ]
    pd.concat(frames).rename_axis(["age", "year"]).to_csv(path := folder / "Sweden.csv")
    return path


def fitted_q(book, sex=None):
    with collect_notes():
        return mx.fit(data_in(book.inputs.checking_only(()), sex), "LC").forecast(5).q.to_numpy()


def q_of(data, **chosen):
    return approx(mx.fit(data.select(**chosen), "LC").forecast(5).q.to_numpy())


@pytest.mark.parametrize(
    ("kind", "sex"),
    [("valuation", "female"), slow("portfolio", "male"), slow("backtest", "male"), slow("pricing", "male")],
)
def test_a_backtest_gives_its_data_reference_and_model(kind, sex, tmp_path):
    reference = swedes(sex, 1.1)
    chosen = {"ages": "65-95", "years": "2008-2020", "model": "LiLee"}
    source = backtest(sex, *data_writes(reference, "reference"), train=7, **chosen)
    book = blank(kind)
    message = book.press("import", source.saved(tmp_path))
    slot = sex if book.inputs.template.is_by_sex else None
    assert book.values("population", *chosen) == ["Sweden", *chosen.values()]
    assert fitted_q(book, slot) == q_of(swedes(sex), ages=(65, 95), years=(2008, 2020))
    (found,) = population_in(book.inputs.checking_only(()), slot).reference
    assert found.fingerprint == reference.fingerprint
    assert f"the data for Sweden, {sex} (ages 60-99, 2006-2020)" in message
    assert ("Not taken: Years to train." in message) == (kind != "backtest")


@pytest.mark.slow
def test_each_sex_may_come_from_its_own_backtest_and_go_back_to_one(tmp_path):
    book = scheme(**PRI, male_scale="model", female_scale="model")
    book.press("import", backtest("female", model="CBD").saved(tmp_path))
    message = book.press("import", backtest("male", model="LC").saved(tmp_path))
    assert "This replaced: Model (was CBD). The female data are as they were." in message
    fits = {sex: mx.fit(swedes(sex), "LC") for sex in SEXES}
    basis = mx.Basis({"male": "soa:3534", "female": "soa:3533"}, scale=fits)
    assert book.edit(paths=10).total() == approx(mx.value_portfolio(LIVES, basis, 0.04, **MONTHLY).total)

    source = str(book.saved(tmp_path))
    assert "cell B11: source.xlsm holds both sexes" in attempt("import", blank("backtest").sheets, [source]).message
    men = blank("backtest", sex="male")
    assert "Not taken: sheet Members; sheet Female deaths" in men.press("import", source)
    assert fitted_q(men) == q_of(swedes("male"))


@pytest.mark.slow
def test_a_workbook_with_nothing_to_give_is_refused(tmp_path):
    for source, kind, words in [
        (backtest("male"), "experience", "has no data, basis or list"),
        (backtest("male").edit(sex=None), "valuation", "need Sex to be female or male"),
        (backtest("male").edit(sex="boys"), "valuation", "In source.xlsm: Sheet Settings, cell B11"),
        (scheme(**PRI), "portfolio", "has no data, basis or list"),
        (study(**PRI), "backtest", "has no data, basis or list"),
    ]:
        outcome = attempt("import", blank(kind).sheets, [str(source.saved(tmp_path))])
        assert outcome.failed
        assert words in outcome.message


@pytest.mark.slow
def test_one_sheet_of_a_workbook_may_still_be_read_alone(tmp_path):
    book = blank("valuation", sheet="Members")
    assert book.press("import", scheme(**PRI).saved(tmp_path)) == "Imported source.xlsm to the Members sheet."
    assert book.values("male_table") == [None]


@pytest.mark.slow
def test_a_study_gives_its_basis_own_tables_and_scales_with_the_recommended_multipliers(tmp_path):
    men = mx.read("soa:3534").q.iloc[:, 0]
    own = pasted("Own tables", [["Age", "Staff"], *([int(age), float(q)] for age, q in men.items())])
    scale = pasted("Male scale", [["Age", "Improvement"], *([age, 0.012] for age in range(20, 121))])
    stated = PRI | {"male_table": "Staff", "male_scale": "pasted", "female_scale": "1%", "base_year": 2012}
    source = study(own, scale, pasted("Female scale", scale.cells), **stated, female_age_rating=1)
    source.press("study")
    book = scheme(male_table="soa:3123", male_multiplier="50%", male_before_retirement="soa:3532", long_term_rate=0.01)
    message = book.press("import", source.saved(tmp_path))

    tables = {"male": "soa:3534", "female": "soa:3533"}
    options = {"scale": {"male": 0.012, "female": 0.01}, "base_year": 2012, "age_rating": {"male": 0, "female": 1}}
    found = mx.experience(mx.sample_records(300), "2016-01-01", "2026-01-01")
    advice = found.recommend(mx.Basis(tables, **options), amounts=False)
    multipliers = advice.summary["multiplier"].to_dict()
    basis = mx.Basis(tables, multiplier=multipliers, **options)
    assert book.total() == approx(mx.value_portfolio(LIVES, basis, 0.04, **MONTHLY).total)
    assert f"the recommended male multiplier, {multipliers['male']}" in message
    assert "which are as they were: Men: before retirement." in message
    assert "Not taken: sheet Records; sheet Female scale;" in message
    assert "Men: table (was soa:3123); Men: multiplier (was 50%)" in message
    assert "Long-term rate (was 1%)" in message


@pytest.mark.slow
@pytest.mark.parametrize("recommended", ["90%", "65:80%,72:95%,95:110%"])
@pytest.mark.parametrize("own", [1.1, "60:120%, 90:100%"])
def test_a_studys_own_multiplier_is_multiplied_by_the_recommended_one(own, recommended, tmp_path):
    source = study(**PRI, male_multiplier=own, female_multiplier=own)
    source.press("study")
    source.edit(Write("Recommendation", 6, 8, [[recommended], [recommended]]))
    book = scheme()
    assert "times the standard's" in book.press("import", source.saved(tmp_path))
    once = mx.Basis({"male": "soa:3534", "female": "soa:3533"}, multiplier=own)
    twice = mx.Basis({sex: once.table(sex) for sex in SEXES}, multiplier=recommended)
    assert book.total() == approx(mx.value_portfolio(LIVES, twice, 0.04, **MONTHLY).total)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("writes", "settings"), [([], {"male_age_rating": 2}), ([Write("Records", 5, 3, [["1940-01-01"]])], {})]
)
def test_a_study_that_is_not_current_gives_no_multiplier(writes, settings, tmp_path):
    source = study(**PRI)
    assert "The study has not been run" in scheme().press("import", source.saved(tmp_path))
    source.press("study")
    book = scheme(male_multiplier="50%")
    assert "The study is out of date" in book.press("import", source.edit(*writes, **settings).saved(tmp_path))
    assert book.values("male_table", "male_multiplier", "female_multiplier") == ["soa:3534", None, None]


@pytest.mark.slow
def test_a_multiplier_by_age_is_taken_from_its_table_and_a_level_one_from_the_recommendation(tmp_path):
    records = mx.sample_records(1500)
    born_early = records["Date of birth"] < "1940"
    records.loc[born_early & records["Sex"].str.upper().str.startswith("M"), "Date of death"] = ""
    source = study(pasted("Records", [list(records), *records.to_numpy().tolist()]), **PRI)
    source.press("study")
    book = scheme()
    book.press("import", source.saved(tmp_path))
    found = mx.experience(records, "2016-01-01", "2026-01-01")
    advice = found.recommend(mx.Basis({"male": "soa:3534", "female": "soa:3533"}), amounts=False)
    assert [type(each) for each in advice.multipliers.values()] == [float, dict]
    assert book.values("female_multiplier", "male_multiplier") == list(advice.summary["multiplier"])


def test_a_released_study_gives_the_multipliers_that_it_shows():
    book = scheme()
    book.press("import", FIXTURES / "format-3-experience.xlsm")
    shown = {row[0]: row[7] for row in table(FIXTURES / "format-3-experience.xlsm", "Recommendation")[1:3]}
    assert book.values("female_multiplier", "male_multiplier") == [shown["female"], shown["male"]]


@pytest.mark.slow
def test_a_basis_for_one_sex_goes_to_that_sex_and_comes_back(tmp_path):
    book = scheme(female_table="soa:3533", female_scale="soa:3609", male_age_rating=3)
    assert "the male basis" in book.press("import", FIXTURES / "format-2-pricing.xlsm")
    basis = mx.Basis({"male": "soa:3534", "female": "soa:3533"}, scale={"male": "soa:3610", "female": "soa:3609"})
    assert book.total() == approx(mx.value_portfolio(LIVES, basis, 0.04, **MONTHLY).total)
    old = Book((FIXTURES / "format-2-pricing.xlsm").read_bytes(), sex="female")
    assert "Men: table; Men: improvements" in old.press("import", book.saved(tmp_path)).partition("Not taken")[2]
    assert old.values("table", "scale") == ["soa:3533", "soa:3609"]


@pytest.mark.slow
@pytest.mark.parametrize("saved", sorted(FIXTURES.glob("format-*.xlsm")), ids=lambda path: path.stem)
def test_a_released_workbook_goes_whole_into_a_new_one_of_its_kind(saved, tmp_path):
    old = Inputs(sheets_of(saved))
    run_workbook(blank(old.kind).saved(tmp_path), out := tmp_path / "out.xlsm", "import", [str(saved)])
    assert_sound(out.read_bytes())
    new = Inputs(sheets_of(out))
    shared = old.settings.keys() & set(new.template.settings) - {"sex", "population", "year"}
    assert {key: new.checking_only(()).settings[key] for key in shared} == {key: old.settings[key] for key in shared}
    for name in set(old.template.inputs) & set(new.template.inputs):
        assert new.is_empty(name, below_headings=True) == old.is_empty(name, below_headings=True)


@pytest.mark.slow
def test_a_valuation_imported_over_the_sample_gives_its_own_total(tmp_path):
    source = scheme(pasted("Yield curve", [["Term", "Spot"], [1, 0.03], [30, 0.045]]), **PRI, discount="curve")
    book = Book(sample_workbook("valuation"))
    book.press("import", source.saved(tmp_path))
    assert book.total() == approx(source.total())
    assert not book.leftovers()


@pytest.mark.slow
def test_a_study_is_not_given_the_multiplier_that_its_own_records_support(tmp_path):
    source = study(**PRI)
    source.press("study")
    book = blank("experience")
    assert "would then count twice" in book.press("import", source.saved(tmp_path))
    book.press("study")
    assert book.sheets["Recommendation"][5] == source.sheets["Recommendation"][5]


@pytest.mark.slow
def test_a_card_is_priced_on_what_was_imported_unless_it_has_data_of_its_own(tmp_path):
    data = backtest("male").saved(tmp_path, "data.xlsm")
    basis = scheme(**PRI).saved(tmp_path, "basis.xlsm")
    for book, file, wanted in [
        (blank("pricing"), data, "own data"),
        (Book(sample_workbook("pricing")), data, "own data"),
        (Book(sample_workbook("pricing")), csv_of(tmp_path, {sex: swedes(sex) for sex in SEXES}), "own data"),
        (blank("pricing", price_on="own data"), basis, "standard table"),
        (blank("pricing", price_on="both"), basis, "both"),
        (blank("pricing", *data_writes(swedes("male"), "male"), price_on="own data"), basis, "own data"),
    ]:
        book.press("import", file)
        assert book.values("price_on") == [wanted]


@pytest.mark.slow
@pytest.mark.parametrize("version", [1, 2, 3])
def test_an_older_pricing_workbook_gives_a_card_with_its_own_price(version):
    saved = FIXTURES / f"format-{version}-pricing.xlsm"
    old = Book(saved.read_bytes())
    old.press("price")
    terms = {key: old.inputs.settings[key] for key in ("sex", *ANNUITY_TERMS)}
    rows = [[key, value] for key, value in terms.items() if value is not None]
    book = blank("pricing", pasted("Products", [["Product", "Ours"], *rows]), year=int(old.sheets["Forecast"][4][1]))
    book.press("import", saved)
    book.press("price")
    assert book.sheets["Factors"][5][1] == approx(old.sheets["Prices"][5][2])


@pytest.mark.parametrize("kind", ["backtest", slow("portfolio"), slow("valuation")])
def test_the_samples_ages_and_years_do_not_cut_imported_data(kind, tmp_path):
    book = Book(sample_workbook(kind))
    message = book.press("import", csv_of(tmp_path, {"male": swedes("male")}))
    assert "These were the sample's, and are now empty: Ages; Years" in message
    assert fitted_q(book, None if kind == "backtest" else "male") == q_of(swedes("male"))
    assert kind == "backtest" or book.inputs.is_empty("Female deaths")


@pytest.mark.slow
def test_a_nation_imported_over_the_sample_is_used_to_its_last_year(real_data, hmd):
    book = Book(sample_workbook("backtest"), ages="60-95")
    assert "Ages (cell B12) is still 60-95." in book.press("import", real_data / "data" / "hmd" / "USA")
    assert fitted_q(book) == q_of(hmd("USA", "male"), ages=(60, 95))


def test_years_that_leave_out_the_latest_are_noted():
    for years, count in (("2006-2015", 1), ("2010-2020", 0)):
        with collect_notes() as notes:
            data_in(backtest("male", years=years).inputs)
        unused = [text for text in notes if text.code == "unused-years"]
        assert len(unused) == count
        assert all("Years (cell B13) ends in 2015, but the data go on to 2020" in text for text in unused)


@pytest.mark.slow
def test_the_samples_years_are_queried_when_data_are_pasted_over_it():
    danes = mx.sample(sex="male").select(ages=(60, 99))
    later = {year: year + 2 for year in danes.years}
    data = mx.Table.from_counts(danes.deaths.rename(columns=later), danes.exposures.rename(columns=later))
    book = Book(sample_workbook("backtest"), *data_writes(data), population="Sweden", model="LC")
    book.press("forecast")
    assert "Ages (cell B12) is 65-98; Years (cell B13) is 1978-2012" in " ".join(serious(book.notes))
    book.press("forecast")
    assert "sample-leftovers" not in [text.code for text in book.notes]


@pytest.mark.slow
def test_a_list_imported_over_the_sample_is_valued_without_its_leftovers(tmp_path):
    LIVES.to_csv(file := tmp_path / "list.csv", index=False)
    book = Book(sample_workbook("valuation"))
    assert (
        "now empty: Scheme; Totals by; Population; Ages; Years; sheet Previous basis; sheet Previous members;"
        in book.press("import", file)
    )
    book.press("value")
    assert not book.leftovers()
    assert book.sheets["Previous basis"][3][0] == "Setting"
    assert "Longevity risk was not measured" in str(book.sheets["Summary"])
    assert "Opening liability" not in str(book.sheets["Movement"])


@pytest.mark.slow
def test_the_users_own_settings_and_data_outlive_the_samples_list(tmp_path):
    LIVES.to_csv(file := tmp_path / "list.csv", index=False)
    own = [*data_writes(swedes("male"), "male"), Write("Previous basis", 5, 2, [["3%"]])]
    book = Book(sample_workbook("valuation"), *own, scheme="Ours", years="2006-2019", population="Sweden")
    book.press("import", file)
    assert book.values("scheme", "years", "population") == ["Ours", "2006-2019", "Sweden"]
    assert not book.inputs.is_empty("Male deaths")
    assert book.inputs.previous_settings()


@pytest.mark.slow
def test_records_imported_over_the_sample_are_not_cut_to_its_period(tmp_path):
    records = mx.sample_records(200).drop(columns="Section").assign(**{"Member id": range(200)})
    records.to_csv(file := tmp_path / "records.csv", index=False)
    book = Book(sample_workbook("experience"))
    book.press("import", file)
    assert book.values("scheme", "start", "last_day", "compare_by", "factors") == [None] * 5


@pytest.mark.slow
def test_a_run_names_what_is_left_of_the_sample_after_pasting():
    book = Book(sample_workbook("valuation"))
    assert not book.leftovers()
    own = [[f"A{number}", *row[1:]] for number, row in enumerate(sample_members.simulated_members(3).rows)]
    note = book.edit(Write("Members", 5, 1, own)).leftovers()
    for words in ("147 rows on sheet Members", "Scheme (cell B10)", "Totals by", "Previous basis", "sheet Male deaths"):
        assert words in note
    book.edit(Write("Members", 8, 1, [], clear=True), paths=10).press("value")
    assert "still the sample's: Scheme" in " ".join(serious(book.notes))
    book.edit(Write("Previous basis", 5, 1, [], clear=True), scheme="Ours", population="Denmark, as a proxy")
    assert "sheet Previous members" in book.leftovers()
    book.edit(Write("Previous members", 4, 1, [], clear=True))
    assert not book.leftovers()

    book = Book(sample_workbook("experience"))
    assert not book.leftovers()
    assert "First day (cell B11)" in book.edit(Write("Records", 5, 1, [["A", "F", "1950-01-01"]])).leftovers()


def test_all_bad_settings_are_listed_at_once_by_cell():
    previous = Write("Previous basis", 5, 1, [["Discount", "3%"], ["Men: multiplier", "much"], ["Discount rate", None]])
    book = blank("valuation", previous, discount=4, female_age_rating="old", years="soon")
    message = attempt("value", book.sheets).message
    assert "8 settings need correcting." in message
    for key in ("date", "discount", "male_table", "female_age_rating", "years"):
        assert f"Sheet Settings, cell B{book.inputs.row_of(SETTINGS[key].label)}: " in message
    for cell in ("A5", "B6", "B7"):
        assert f"Sheet Previous basis, cell {cell}: " in message


@pytest.mark.slow
def test_all_that_a_card_lacks_is_listed_at_once():
    message = attempt("price", blank("pricing", premium_ages=None).sheets).message
    for words in ("Valuation year is empty", "Ages to price is empty", "Discount rate is empty", "Choose a table"):
        assert words in message


def test_an_import_is_stopped_only_by_the_settings_that_it_needs(tmp_path):
    LIVES.to_csv(file := tmp_path / "list.csv", index=False)
    assert not attempt("import", blank("valuation", discount=4).sheets, [str(file)]).failed
    assert attempt("import", blank("valuation", measure="x").sheets, [str(file)]).failed


@pytest.mark.parametrize("kind", ["backtest", *map(slow, sorted(TEMPLATES.keys() - {"backtest"}))])
def test_every_rate_that_a_percentage_format_may_have_shrunk_is_queried(kind):
    keys = [key for key in TEMPLATES[kind].settings if SETTINGS[key].number_format.endswith("%")]
    assert keys
    for key in keys:
        usual = 0.05 if key.endswith(("multiplier", "survivor", "married", "commutation")) else 0.005
        for cell, count in ((0.0004, 1), (0.0015, 1), ("0.04%", 0), (0, 0), (usual, 0), (-0.0004, 0)):
            inputs = blank(kind, **{key: cell}).inputs.checking_only(())
            with collect_notes() as notes:
                inputs.doubt_small_rates()
            assert [inputs.label_and_cell(key) in text for text in serious(notes)] == [True] * count


def test_a_small_rate_heads_the_summary_and_text_keeps_it():
    book = scheme(**PRI, male_scale="1%", female_scale="1%", long_term_rate=0.00015)
    total = book.total()
    assert "is only 0.015%. If 1.5% is meant, type just 1.5," in str(book.sheets["Summary"])
    assert book.edit(long_term_rate="0.015%").total() == approx(total)
    assert "small-rate" not in [text.code for text in book.notes]


def test_a_second_sheet_of_members_is_not_left_behind_in_silence(tmp_path):
    with pd.ExcelWriter(file := tmp_path / "list.xlsx") as writer:
        LIVES.to_excel(writer, sheet_name="Pensioners", index=False)
        LIVES.rename(columns={"Pension": "Preserved"}).to_excel(writer, sheet_name="Deferreds", index=False)
    book = blank("valuation", **VALUING | PRI)
    with pytest.raises(mx.MortxlError, match="so may Deferreds"):
        book.press("import", file)
    book.edit(sheet="Pensioners").press("import", file)
    assert book.sheets["Members"][3:] == MEMBERS


@pytest.mark.slow
def test_units_and_a_footer_are_imported_with_a_list(tmp_path):
    text = "Ref,Sex,DOB,Pension\n,M/F,yyyy-mm-dd,$ per month\n007,M,1950-05-25,75\n\nEnd of report\n"
    (file := tmp_path / "list.csv").write_text(text)
    book = blank("valuation", **VALUING | PRI)
    book.press("import", file)
    assert book.total() == approx(blank("valuation", pasted("Members", MEMBERS[:2]), **VALUING | PRI).total())


@pytest.mark.slow
def test_a_column_that_a_study_is_compared_by_is_used():
    records = Block.from_frame(mx.sample_records(300).assign(Grade=[2, 3, 5] * 100)).cells
    book = blank("experience", pasted("Records", records), **STUDYING | PRI, compare_by="Grade")
    book.press("study")
    assert "Used to group the results." in str(book.sheets["Reading"])
