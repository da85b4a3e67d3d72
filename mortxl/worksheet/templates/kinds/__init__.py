"""What each kind of template holds, in the present format and in the released ones."""

from mortxl.worksheet.templates.contents import FORMAT_VERSION, Template
from mortxl.worksheet.templates.kinds import backtest, experience, portfolio, rate_card, valuation
from mortxl.worksheet.templates.kinds.released import released_template

TEMPLATES = {
    "backtest": backtest.TEMPLATE,
    "pricing": rate_card.TEMPLATE,
    "portfolio": portfolio.TEMPLATE,
    "valuation": valuation.TEMPLATE,
    "experience": experience.TEMPLATE,
}


def template_of(kind: str, version: float) -> Template:
    """Return the template of this kind, as it is in the given format version."""
    return TEMPLATES[kind] if version >= FORMAT_VERSION else released_template(kind, version)
