"""What headings and titles say. The words themselves are in languages/."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Literal, NamedTuple, get_args

from mortxl.readers.languages import EAST_ASIAN, fold, spellings, vocabulary
from mortxl.readers.layout.labels import is_total, is_unknown_age
from mortxl.readers.layout.periods import Period, east_asian_period_in, period_of
from mortxl.tables.sexes import SEXES, Sex

VAGUE = ("death rate", "rate")
"""Measures that some people use for m and others for q."""
RATES = ("m", "q", "qx")
"""In an age group, q is for one year, as mortxl writes it; qx spans the group, as life tables print it."""
EXPOSURES = ("exposure", "initial", "population")
# The first that fits wins, so "probability of death" comes before "death rate", and that before "deaths".
_MEASURES = ("improvement", "lx", "qx", "m", "other", *VAGUE, "dx", "ex", "initial", "deaths", "exposure", "population")
_KINDS = ("year", "last year", "part of year", "duration", "sex", "population", "value", "notes")
_LONGEST = 400

_PER = re.compile(
    r"\b(?:per|pour|je|pro|por|x|times|auf)[: ]*(1(?:[ ,.']?0){2,9})(?![0-9])"
    r"|(?:^|(?<=[a-z] )(?=[^a-z]+[qm](?:[xy]\b|[^a-z]|$)))(1(?:[ ,.]?0){3,9}) ?[*x]? ?[qm]"
    r"|[qm]x?\)? ?[*x\u00d7] ?(1(?:[ ,.]?0){3,9})\b"
)
_NAMED_PER = {
    100_000: re.compile("per hundred thousand|(?:十|10)[萬万]|(?:십|10)만"),
    1000: re.compile(r"\u2030|per ?mille?\b|promille|per thousand|pour mille|por mil\b|千分|千対|천명당"),
    100: re.compile(r"(?<![0-9])(?<![0-9] )(?:%|\b(?:per ?cent(?:ages?)?|prozent|pourcentage)\b)"),
}
_PER_SURVIVORS = re.compile(f"(?<=000) (?:{spellings('measure', 'lx')})")
"""Matches the word for survivors in 'per 100,000 survivors', where it is only part of the unit."""
_THOUSANDS = re.compile(
    r"\bthousands\b|\btausend\b|\bmilliers\b|\bin 1[ ,.]?000\b|\('?000s?\)|\(x ?1[ ,.]?000\)|千人|천명"
)
_STATED_YEAR = re.compile(r"\b(?:years?(?:/month)?|jahre?|annees?|periode?|time):? ([0-9][-0-9/ ]*[0-9])\.?$")
_PART_MALE = re.compile(r"(?<![0-9])[1-9][0-9]? ?% ?(?:fe)?male")
_REMARK = re.compile(rf"#|\*|\(c\)|\u00a9|(?:{spellings('title', 'remark')})(?![a-z0-9])")
_NOT_THE_AGE = re.compile(r"\b(?:code|span|int|width|end|max|upper|to)\b")
_FUNCTION_OF_AGE = re.compile(rf"(?:\w+ ){{2,}}(?:{spellings('heading', 'age')}) x\b")
"""Matches a heading that describes a function of age, such as 'Number dying between ages x and x + 1'."""
_LONE_RATE_LETTER = re.compile(r"(?<![^\s(,_0-9*])(?:[qm]|^Q$)(?![^\s),_:*])")
_CODE_FIRST = re.compile(r"(?<![0-9])(?P<code>[0-9]) ?[-=:] ?(?P<word>[^\W\d]+)")
_WORD_FIRST = re.compile(r"(?P<word>[^\W\d]+) ?= ?(?P<code>[0-9])(?![0-9])")
_YEAR_IN_WORDS = re.compile(r"(?<![0-9])(?:1[7-9]|2[0-2])[0-9]{2}(?![0-9])")
_SEXES_OF_LETTERS: dict[Sex, str] = {"male": "mh", "female": "fwkv", "total": "tbu"}
_SEXES_OF_ABBREVIATIONS: dict[str, Sex] = {"fem": "female", "mas": "male", "masc": "male", "mal": "male", "hom": "male"}
_MARK_OF_SEX = re.compile(r"(?<![^\W\d_])(?i:[mf]|fem|masc?)(?![^\W\d_]|[_(] ?[xy]\b|[0-9](?![0-9]))")
"""Matches a mark of sex in a name such as Rates_M_2030 or XY_FEM, but not in M(x) or M7."""

TitleTopic = Literal[
    "birth year",
    "perhaps birth year",
    "age reached",
    "next birthday",
    "other event",
    "select age",
    "attained age",
    "triangle",
]
CountDay = Literal["start of year", "end of year", "mid-year"]
"""When in the year a population is counted. An average over the year counts as mid-year."""


class Meaning(NamedTuple):
    """What a heading or title says about the figures under it. A field is None if the text does not say."""

    measure: str | None = None
    sex: Sex | None = None
    period: Period | None = None
    per: int | None = None
    """What a rate is per: 100 for percentages."""
    thousands: bool | None = None
    """Whether counts are in thousands."""

    def over(self, other: "Meaning") -> "Meaning":
        """This meaning, with `other` filling in where it is silent or vague."""
        measure = self.measure or other.measure
        if self.measure in VAGUE and other.measure in (*RATES, "improvement"):
            measure = other.measure
        return Meaning(
            measure,
            self.sex or other.sex,
            self.period or other.period,
            self.per or other.per,
            self.thousands or other.thousands,
        )

    @property
    def names_column(self) -> bool:
        """Whether it is enough to mark a column as data."""
        return bool(self.measure or self.sex or self.period)


@lru_cache(maxsize=4096)
def words_of(text: str) -> str:
    """Folded words with single spaces between: 'DeathsMale_2020' is 'deaths male 2020', 'q(x)' is 'qx'."""
    text = fold(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text[:_LONGEST]))
    text = re.sub(r"(?<![a-z])(n?[aedlmnpqt]) ?(?:[(_] ?([xy])\b(?:, ?[nt])?\)?)", r"\1\2 ", text)
    text = re.sub(r"(?<=[0-9]{3})(?=[qm])|(?<=[a-z])(?=[0-9]{4})", " ", text)
    text = re.sub(f"[{EAST_ASIAN}]+", r" \g<0> ", text)
    return " ".join(re.split(r"[\W_]+", text)).strip()


@lru_cache(maxsize=4096)
def meaning_of(text: str) -> Meaning:
    """What one heading or one line of a title says. Lone letters for a sex need `meanings_of`."""
    folded = fold(text[:_LONGEST])
    stated_year = _STATED_YEAR.search(folded)
    period = period_of(stated_year[1] if stated_year else text) or east_asian_period_in(folded)
    return Meaning(_measure(text), _sex(text), period, _per(folded), bool(_THOUSANDS.search(folded)) or None)


def _sex(text: str) -> Sex | None:
    named = [sex for sex in SEXES if vocabulary("sex", sex).search(words_of(text))]
    if "total" in named or _PART_MALE.search(fold(text[:_LONGEST])):
        return "total"
    return named[0] if len(named) == 1 else None


def _per(folded: str) -> int | None:
    if in_digits := _PER.search(folded):
        return int(re.sub("[^0-9]", "", "".join(in_digits.groups(""))))
    return next((per for per, pattern in _NAMED_PER.items() if pattern.search(folded)), None)


def _measure(text: str) -> str | None:
    words = _PER_SURVIVORS.sub("", words_of(text))
    found = [measure for measure in _MEASURES if vocabulary("measure", measure).search(words)]
    letters = set(_LONE_RATE_LETTER.findall(text[:_LONGEST]))
    if len(letters) == 1 and not {"improvement", "other", "lx"} & set(found):
        letter = letters.pop().lower()
        # Beside another measure, as in deaths_m, the letter is a sex.
        if letter == "q" or not {"qx", "dx", "ex", "deaths", "exposure", "population"} & set(found):
            return letter
    names_two = found[:2] in (["deaths", "exposure"], ["qx", "m"])
    if names_two or not found:
        return None
    return found[0]


def meanings_of(texts: Iterable[str], of_sex: bool = False) -> dict[str, Meaning]:
    """What each of the labels in one row or column says.

    They are read together, since 'm' is a sex beside 'f' and a rate beside 'q', qx is men's beside qy, and 'Total'
    is a sex only beside other sexes.
    """
    words_by_text = {text: set(words_of(text).split()) for text in texts}
    all_words = set().union(*words_by_text.values())
    letters = _sex_letters(all_words, of_sex)
    men_by_x = {f"{word[:-1]}x" for word in all_words if word.endswith("y") and len(word) <= 3 and _sex(word)}
    years = _shared_year(words_by_text) | _years_of_series(words_by_text)
    has_commutations = "nx" in all_words and not all_words.isdisjoint({"lx", "cx", "qx"})
    meanings = {}
    for text, words in words_by_text.items():
        meaning = _with_year(_with_sex_letter(text, words, letters), words).over(Meaning(period=years.get(text)))
        if of_sex and {"female", "male"} <= {_sex(word) for word in words}:
            meaning = meaning._replace(sex="total")
        if words & men_by_x:
            meaning = meaning.over(Meaning(sex="male"))
        is_commutation = words == {"mx"} and text.startswith("M") and has_commutations
        if is_commutation or vocabulary("measure", "derived").search(words_of(text)):
            meaning = meaning._replace(measure=None)
        meanings[text] = meaning
    if of_sex or any(meaning.sex for meaning in meanings.values()):
        for text, words in words_by_text.items():
            if any(map(is_total, words)):
                meanings[text] = meanings[text].over(Meaning(sex="total"))
    return meanings


def _with_sex_letter(text: str, words: set[str], letters: dict[str, Sex]) -> Meaning:
    own_letters = words & letters.keys()
    if len(words) > 2 and own_letters and words_of(text).endswith((" m", " f")):
        own_letters &= set("mfhw")  # in a name such as 'BR.v.2015.f', the v is not a sex
    if len(own_letters) != 1:
        return meaning_of(text)
    letter = own_letters.pop()
    rest = meaning_of(re.sub(rf"(?i)(?<![a-z]){letter}(?![a-z])", " ", text))
    return rest._replace(sex=rest.sex or letters[letter])


def _with_year(meaning: Meaning, words: set[str]) -> Meaning:
    """Add the year from a short heading such as 'Males 2020', but not from a table's name such as 'GAM 1983'."""
    years = [period for word in words if word.isdecimal() and (period := period_of(word))]
    has_unit = meaning.per or meaning.thousands
    if len(years) == 1 and len(words) <= 3 and meaning.names_column and not has_unit:
        return meaning.over(Meaning(period=years[0]))
    return meaning


def _shared_year(texts: Iterable[str]) -> dict[str, Period]:
    """The year that ends each of several labels, as statistical databases write 'Deaths 2022', 'Survivors 2022'."""
    years = {text: int(text[-4:]) for text in texts if text[-5:-4] == " " and _YEAR_IN_WORDS.fullmatch(text[-4:])}
    measures = {meaning_of(text).measure for text in years}
    if len(years) < 3 or len(measures) < 2 or len(set(years.values())) > 1:
        return {}
    return {text: Period(year, year) for text, year in years.items()}


def _years_of_series(texts: Iterable[str]) -> dict[str, Period]:
    """The years in labels that differ in nothing else, if they follow one another or are evenly spaced."""
    series: dict[str, dict[int, str]] = {}
    for text in texts:
        found = _YEAR_IN_WORDS.findall(text[:_LONGEST])
        if len(found) == 1:
            series.setdefault(text.replace(found[0], ""), {})[int(found[0])] = text
    years = {}
    for text_by_year in series.values():
        steps = {later - earlier for earlier, later in pairwise(sorted(text_by_year))}
        if 1 in steps or (len(steps) == 1 and len(text_by_year) > 2):
            years.update({text: Period(year, year) for year, text in text_by_year.items()})
    return years


def sexes_in_legend(heading: str) -> dict[str, Sex]:
    """The codes that a heading such as 'Sex (1 = female, 2 = male)' explains."""
    heading = heading[:_LONGEST]
    pairs = list(_WORD_FIRST.finditer(heading)) or list(_CODE_FIRST.finditer(heading))
    meanings = meanings_of((pair["word"] for pair in pairs), of_sex=True)
    said = {pair["code"]: meanings[pair["word"]].sex for pair in pairs}
    known = {code: sex for code, sex in said.items() if sex}
    unknown = [code for code in said if code not in known]
    if len(unknown) == 1 and list(known.values()) == ["female"]:
        known[unknown[0]] = "male"
    elif len(unknown) == 1 and list(known.values()) == ["male"]:
        known[unknown[0]] = "female"
    return known


def _sex_letters(words: set[str], of_sex: bool) -> dict[str, Sex]:
    """The letters and abbreviations that stand for a sex among these words. Alone, each could be something else."""
    abbreviations = {word: sex for word, sex in _SEXES_OF_ABBREVIATIONS.items() if word in words}
    return _single_letters(words, of_sex) | (abbreviations if of_sex or len(set(abbreviations.values())) > 1 else {})


def _single_letters(words: set[str], of_sex: bool) -> dict[str, Sex]:
    if {"h", "m"} <= words and "f" not in words:  # hombres and mujeres
        return {"h": "male", "m": "female", "t": "total"}
    if of_sex or (words & {"m", "h"} and words & {"f", "w"}):
        return {letter: sex for sex, letters in _SEXES_OF_LETTERS.items() for letter in letters}
    return {}


def sexes_by_one_letter(labels: Iterable[str]) -> dict[str, Sex]:
    """The sexes of names that are alike but for an M (or H) and an F, such as PMA92 and PFA92."""
    names = {label for label in labels if len(label) <= _LONGEST}
    sexes: dict[str, Sex] = {}
    for name in names:
        for letter in re.finditer("F", name):
            twins = {name[: letter.start()] + other + name[letter.end() :] for other in "MH"} & names
            if len(twins) == 1:
                sexes[name] = "female"
                sexes[twins.pop()] = "male"
    return sexes


def sex_marked_in(name: str, m_is_a_rate: bool) -> Sex | None:
    """The sex that a letter or an abbreviation in one name suggests. It is enough for a doubt, but not for a label."""
    marks = [mark for mark in _MARK_OF_SEX.findall(name[:_LONGEST]) if not (mark == "m" and m_is_a_rate)]
    initials = {mark[0].lower() for mark in marks}
    if len(initials) != 1:
        return None
    return "female" if initials == {"f"} else "male"


def speaks_of_population(line: str) -> bool:
    """Whether a title or a name has a word for a population, or Eurostat's code for one."""
    words = words_of(line)
    return bool(vocabulary("measure", "population").search(words)) or "pjan" in words


@lru_cache(maxsize=4096)
def count_day_in(line: str) -> CountDay | None:
    """The one day of the year that a heading or a title names, other than the day on which it was published."""
    words = vocabulary("title", "date of issue").split(words_of(line))[0]
    days: list[CountDay] = [day for day in get_args(CountDay) if vocabulary("title", day).search(words)]
    if "mid-year" in days:  # as in 'Mean of the populations on 1 January'
        return "mid-year"
    return days[0] if len(days) == 1 else None


def meaning_of_title(lines: Sequence[str]) -> Meaning:
    """What the lines above a table say. A short caption near the table comes first, then the top line."""
    lines = [line for line in lines if not is_remark(line.removeprefix("#").strip())]
    captions = [line for line in reversed(lines) if len(line.split()) <= 2]
    clauses = [clause for line in lines for clause in re.split(r";|Last modified", line[:_LONGEST])]
    speaks_of_both_sexes = {"female", "male"} <= {meaning_of(clause).sex for clause in clauses}
    meaning = Meaning()
    for line in (*captions, *clauses):
        own = meaning_of(line)
        if speaks_of_both_sexes and len(line.split()) > 2:
            own = own._replace(sex=None)
        # In a title the word means the people studied, unless it leads, as in "Population size", or has a day.
        leads = vocabulary("measure", "population").match(words_of(line))
        if own.measure == "population" and not leads and count_day_in(line) in (None, "mid-year"):
            own = own._replace(measure=None)
        meaning = meaning.over(own)
    return meaning


@lru_cache(maxsize=4096)
def kind_of(heading: str) -> str | None:
    """What a column under this heading is, if not a measure: 'age', 'year', 'sex', 'population'..."""
    words = words_of(heading)
    for kind in _KINDS:
        if vocabulary("heading", kind).fullmatch(words):
            return kind
    if vocabulary("heading", "sex").match(words) and sexes_in_legend(heading):
        return "sex"
    labels_figures = meaning_of(heading).measure or is_total(heading) or is_unknown_age(heading)
    if _FUNCTION_OF_AGE.match(words):
        return None
    if vocabulary("heading", "age").search(words) and not labels_figures:
        return "notes" if _NOT_THE_AGE.search(words) else "age"
    is_row_numbers = heading == "X"  # as R calls them
    if (words == "x" and not is_row_numbers) or re.fullmatch(r"x ?\+ ?[0-9]+", heading):
        return "x"
    return None


def is_remark(line: str) -> bool:
    """Whether a line is a comment, a note or a credit, which says nothing about the numbers."""
    return bool(_REMARK.match(fold(line[:_LONGEST])))


def speaks_of(topic: TitleTopic, lines: Iterable[str]) -> str | None:
    """The first of some titles or headings that has a word for the topic."""
    return next((line for line in lines if vocabulary("title", topic).search(words_of(line))), None)
