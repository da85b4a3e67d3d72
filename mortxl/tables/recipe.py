"""How a table was made, which it carries wherever it goes."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from mortxl.base.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class CentralRates:
    """A model's forecast of m, by the first age of each row and from a year on."""

    m: Floats
    ages: tuple[int, ...]
    first_year: int
    conversion: str


@dataclass(frozen=True)
class Convergence:
    """The weight of a long-term rate in the improvements at each age and year, kept so that the rate can be shifted."""

    start: int
    """The last year whose improvements do not depend on the long-term rate."""
    share: Callable[[Floats, Ints], Floats]
    """A function that gives the long-term rate's weight, by age and by years since the start."""
    fixed_until: int
    """The last year whose death rates do not depend on the long-term rate: the start, or a later base year."""
    of_log_m: bool = False
    """Whether the long-term rate is a yearly fall in the ln m of `forecast`, rather than a proportion of q."""
    forecast: CentralRates | None = None
    held_from: int | None = None
    """The last year of the scale that was applied, whose improvements are used for all later years."""
    rating: int = 0
    caveat: str = ""
    """The caveat that a sensitivity test must give about how it shifts the rate."""

    def shares(self, ages: Floats, years: Ints) -> Floats:
        """Return the weight of the long-term rate, with ages down and calendar years across."""
        if self.held_from is not None:
            years = years.clip(max=self.held_from)
        return self.share(ages + self.rating, years - self.start)

    def rated(self, years: int) -> "Convergence":
        """Return the convergence for lives treated as `years` older than they are."""
        return replace(self, rating=self.rating + years)

    def from_base_year(self, year: int) -> "Convergence":
        """Return the convergence for a table whose rates in the base year `year` are fixed."""
        return replace(self, fixed_until=max(self.start, year))


@dataclass(frozen=True)
class Recipe:
    """The steps that made a table, in words, and what later steps need to know about them."""

    text: str = ""
    """The steps in words. It is empty for a table that is unchanged since it was read or typed."""
    base_year: int | None = None
    """The year in which a standard table's rates apply, where its publisher or the user has said."""
    convergence: Convergence | None = None


def percent(rate: float) -> str:
    """Format a rate as a percentage: 0.0125 becomes '1.25%'."""
    return f"{100 * rate:.6g}%"
