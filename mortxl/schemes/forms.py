"""Forms of payment, as US plans write them: single life, joint and survivor, and certain and life."""

import re
from dataclasses import dataclass

from mortxl.base.errors import MortxlError
from mortxl.tables.recipe import percent

_SINGLE_LIFE = r"sla?|la|lo|(?:single|straight)(?: life)?|life(?: only)?|lifetime"
_JOINT = r"q?j ?(?:and |/ ?)?sa?|joint (?:and |/ ?)?(?:survivor|contingent)|contingent annuitant"
_CERTAIN = (
    r"c ?(?:and |/ ?)?[lc]|certain (?:and )?(?:life|continuous)|life (?:with|and) (?:period )?(?:certain|guaranteed?)"
)
_SHARES = {"25": 0.25, "50": 0.5, "55": 0.55, "60": 0.6, "75": 0.75, "100": 1.0}
_TWO_THIRDS = r"66[ -]2/3|66\.[67]+|66|67|2/3"
_FIGURE = r"[0-9](?:[0-9./ -]*[0-9])?"
"""Matches all the digits that stand together, so that the 50 of '100/50' is never dropped."""
_LONGEST_PERIOD_IN_YEARS = 30


@dataclass(frozen=True)
class Form:
    """What is paid after the member dies. A spouse is paid only if the member has reached retirement."""

    survivor: float = 0.0
    guarantee: float = 0.0
    """The years from retirement that are certain."""

    @classmethod
    def read(cls, name: str, value: object) -> "Form":
        """Read a form of payment from any of its usual spellings, such as '50% J&S'."""
        form = form_in_words(str(value))
        if form is None:
            raise MortxlError(
                f"{name} must be a form of payment such as 'single life', '50% J&S' or '10 C&L'; not {value!r}.",
                "invalid-value",
                name,
            )
        return form

    @property
    def text(self) -> str:
        """The form of payment, in words that `read` accepts."""
        if self.survivor:
            return f"{percent(round(self.survivor, 4))} joint and survivor"
        return f"{self.guarantee:g} years certain and life" if self.guarantee else "single life"


def form_in_words(text: str) -> Form | None:
    """Parse a form of payment. An unknown word gives None, so a pop-up or refund is not taken for a plain form."""
    words = text.lower().replace("&", " and ").replace("\u2154", " 2/3").replace("_", " ")
    words = re.sub(r"(?<=[a-z])(?=[0-9])|(?<=[0-9%])(?=[a-z])", " ", words)
    is_in_months = bool(re.search(r"\b(?:months?|mos?)\b", words))
    is_a_period = is_in_months or bool(re.search(r"\b(?:years?|yrs?)\b", words))
    is_a_share = "%" in words
    words = re.sub(r"\b(?:annuity|option|years?|yrs?|months?|mos?)\b|[%(),]|-(?!2/3)", " ", words)
    words = " ".join(words.split())
    figure = re.search(_FIGURE, words)
    words = " ".join(re.sub(_FIGURE, " ", words, count=1).split())
    if figure is None:
        return Form() if re.fullmatch(_SINGLE_LIFE, words) else None
    if re.fullmatch(_JOINT, words) and not is_a_period:
        share = 2 / 3 if re.fullmatch(_TWO_THIRDS, figure[0]) else _SHARES.get(re.sub(r"\.0+$", "", figure[0]))
        return None if share is None else Form(survivor=share)
    if re.fullmatch(_CERTAIN, words) and re.fullmatch(r"[0-9]+(?:\.[0-9]+)?", figure[0]) and not is_a_share:
        period = float(figure[0])
        years = period / 12 if is_in_months or (period > _LONGEST_PERIOD_IN_YEARS and period % 12 == 0) else period
        return Form(guarantee=years) if years <= _LONGEST_PERIOD_IN_YEARS else None
    return None
