"""Every model, and the one text that names a model in a cell, on the command line and in Python."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, TypeVar

from mortxl.base.arguments import squashed
from mortxl.base.errors import MortxlError, suggest
from mortxl.models.age_shift import AgeShift
from mortxl.models.apc import AgePeriodCohort
from mortxl.models.auto.ensemble import Auto
from mortxl.models.blend.average import Average
from mortxl.models.blend.members import USUAL_MEMBERS, Weighted, read_members
from mortxl.models.bms import BoothMaindonaldSmith
from mortxl.models.cbd import M6, M7, CairnsBlakeDowd, Plat
from mortxl.models.hyndman_ullah import HyndmanUllah
from mortxl.models.laws.yearly import CoaleKisker, Gompertz, Logistic, Makeham
from mortxl.models.lee_carter import LeeCarter
from mortxl.models.li_lee import LiLee
from mortxl.models.model import Model
from mortxl.models.options import Configured, option
from mortxl.models.reduction import ImprovementScale, ReductionFactor
from mortxl.models.renshaw_haberman import RenshawHaberman
from mortxl.models.scales.apci import AgePeriodCohortImprovement
from mortxl.models.scales.mp import ScaleMP
from mortxl.models.synthesis import Join, JoinCoaleKisker, JoinGompertz, JoinLogistic, JoinMakeham, Synthesis
from mortxl.models.whittaker import Whittaker


@dataclass(frozen=True, kw_only=True)
class Blend(Average):
    """The average of several models, by default Auto, APCI and MP: for long-term prices on a large population."""

    members: Weighted = option(
        USUAL_MEMBERS,
        lambda name, value: read_members(name, value, parse_model),
        "The models to average, each with its relative weight",
    )


MODELS: tuple[type[Model], ...] = (
    Auto,
    Blend,
    LeeCarter,
    CairnsBlakeDowd,
    AgePeriodCohort,
    RenshawHaberman,
    M6,
    M7,
    Plat,
    BoothMaindonaldSmith,
    HyndmanUllah,
    LiLee,
    AgeShift,
    ReductionFactor,
    ImprovementScale,
    ScaleMP,
    AgePeriodCohortImprovement,
    Gompertz,
    Makeham,
    Logistic,
    CoaleKisker,
    Whittaker,
)
JOINS: tuple[type[Join], ...] = (JoinGompertz, JoinCoaleKisker, JoinLogistic, JoinMakeham)

DEFAULT_MODEL = Auto.name
SU_YUE = ("LC", "CBD", *(f"{base}+{law}" for base in ("LC", "CBD") for law in ("Gompertz", "CK", "Logistic")))
DEFAULT_MODELS = (DEFAULT_MODEL, *SU_YUE)
"""The models that a backtest compares by default."""

_MAX_TEXT = 5_000
_Named = TypeVar("_Named", bound=Configured)


def parse_model(text: object, options: Mapping[str, object] | None = None) -> Model:
    """The model that `text` names, such as 'LC(method=poisson)+Gompertz'. It is parsed, never evaluated.

    Each of `options` goes to the law if it is one of the law's, and otherwise to the base.
    """
    if isinstance(text, Model):
        return _with_options(text, options or {})
    if not isinstance(text, str) or not text.strip() or len(text) > _MAX_TEXT:
        raise MortxlError(f"A model is named by text such as 'LC' or 'CBD+Gompertz', not {text!r:.60}.")
    parts = _split(text, "+")
    if len(parts) > 2:
        raise MortxlError(f"{text!r} has more than one '+'. A synthesis model is one base and one law.")
    if len(parts) == 1:
        return _build(parts[0], MODELS, "model", options or {})
    base_text, law_text = parts
    for_law, for_base = _share_options(options or {}, JOINS)
    join = _build(law_text, JOINS, "law", for_law)
    return Synthesis(base=_build(base_text, MODELS, "model", for_base), join=join)


def parse_models(texts: str | Sequence[str | Model] | None) -> list[Model]:
    """Several models, each once, from a list or from text with commas or semicolons between them."""
    if texts is None:
        texts = DEFAULT_MODELS
    if isinstance(texts, str):
        texts = _items(texts)
    models = list({model.text: model for model in map(parse_model, texts)}.values())
    if not models:
        raise MortxlError("No model was named. Give at least one, such as LC.")
    return models


def _build(text: str, kinds: Sequence[type[_Named]], what: str, extra: Mapping[str, object]) -> _Named:
    match = re.fullmatch(r"([^()]*)(?:\((.*)\))?\s*", text, re.DOTALL)
    if not match:
        raise MortxlError(f"Cannot read {text.strip()!r}. Write a name, then any options: LC(method=poisson).")
    name, option_list = match.groups(default="")
    kind = _kind_called(name.strip(), kinds, what)
    written = [_read_option(item) for item in _items(option_list)]
    return kind(**_by_option_name(kind, [*written, *extra.items()]))


def _kind_called(name: str, kinds: Sequence[type[_Named]], what: str) -> type[_Named]:
    by_name = {each: kind for kind in kinds for each in (kind.name, *kind.aliases)}
    for each, kind in by_name.items():
        if squashed(each) == squashed(name):
            return kind
    raise MortxlError(
        f"There is no {what} called {name!r}.{suggest(name, by_name)} "
        f"The {what}s are {', '.join(kind.name for kind in kinds)}."
    )


def _share_options(
    options: Mapping[str, object], joins: Sequence[type[Join]]
) -> tuple[dict[str, object], dict[str, object]]:
    """The options that any of these laws has, and the rest, which are for the base."""
    of_laws = {squashed(declared.name) for join in joins for declared in fields(join)}
    for_law = {key: value for key, value in options.items() if squashed(key) in of_laws}
    for_base = {key: value for key, value in options.items() if key not in for_law}
    return for_law, for_base


def _with_options(model: Model, options: Mapping[str, object]) -> Model:
    """A model that is already made, with these options in place of its own."""
    if not options:
        return model
    if not isinstance(model, Synthesis):
        return replace(model, **_by_option_name(type(model), options.items()))
    law = type(model.join)
    for_law, for_base = _share_options(options, [law])
    join = replace(model.join, **_by_option_name(law, for_law.items()))
    return replace(model, base=_with_options(model.base, for_base), join=join)


def _by_option_name(kind: type[Configured], given: Iterable[tuple[str, object]]) -> dict[str, Any]:
    """Options as the user spelt them, by the names that `kind` has for them."""
    known = {squashed(each.name): each.name for each in fields(kind)}
    chosen: dict[str, Any] = {}
    for key, value in given:
        name = known.get(squashed(key))
        if name is None:
            raise MortxlError(
                f"{kind.name} has no option {key!r}.{suggest(key, known.values())} "
                f"Its options are {', '.join(known.values())}."
            )
        if name in chosen:
            raise MortxlError(f"The option {name} of {kind.name} is given twice.")
        chosen[name] = value
    return chosen


def _read_option(item: str) -> tuple[str, object]:
    """Parse name=value, where the value may be a list such as {2020:0, 2021:0.5}."""
    name, value = _either_side(item, "=")
    if not (value.startswith("{") and value.endswith("}")):
        return name, _number_or_word(value)
    entries = [_either_side(entry, ":") for entry in _items(value[1:-1])]
    by_key = {key: _number_or_word(figure) for key, figure in entries}
    if len(by_key) < len(entries):
        raise MortxlError(f"{name} gives the same key twice.")
    return name, by_key


def _either_side(item: str, mark: str) -> tuple[str, str]:
    key, *rest = _split(item, mark)  # a key may be a model, with marks of its own in its brackets
    value = mark.join(rest)
    if not (key.strip() and value.strip()):
        raise MortxlError(f"Cannot read {item.strip()!r}: write it as name{mark}value.")
    return key.strip(), value.strip()


def _number_or_word(text: str) -> float | str:
    try:
        if text.endswith("%"):
            return float(text[:-1]) / 100
        return float(text)
    except ValueError:
        return text.strip("'\"")


def _items(text: str) -> list[str]:
    """What lies between commas or semicolons, leaving out blanks."""
    return [item for item in _split(text, ",;") if item.strip()]


def _split(text: str, marks: str) -> list[str]:
    """Split at those of `marks` that are outside all brackets."""
    parts = [""]
    depth = 0
    for character in text:
        if character in "({":
            depth += 1
        elif character in ")}":
            depth -= 1
        if depth < 0:
            break
        if character in marks and depth == 0:
            parts.append("")
        else:
            parts[-1] += character
    if depth != 0:
        raise MortxlError(f"The brackets in {text.strip()!r} do not match.")
    return parts
