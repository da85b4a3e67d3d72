"""Many lives' evenly spaced payments, set out by calendar year.

A life's payments and its birthday fall on the same days of every year, and with uniform deaths its survival is a
straight line on each side of the birthday. So in any one year, at any one of those days:

    alive = alive at the birthday + deaths a year before it x time until it - deaths a year after it x time since it

The three figures belong to the year (`lines`), and the 1 and the two times belong to the day (`days`). Neither has to
be worked out for each payment.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mortxl.base.arrays import Floats
from mortxl.pricing.survival import Survival


class PaymentCalendar:
    """The calendar of payments at `times`, `frequency` a year. `times` has a row for each life, or one row for all."""

    def __init__(self, times: Floats, frequency: int, year_gone: float) -> None:
        periods_to_first = (times[:, 0] + year_gone) * frequency  # from the start of the first calendar year
        whole_periods = periods_to_first.astype(int)
        self.frequency = frequency
        self.payment_count = times.shape[1]
        self.parts_of_year = ((periods_to_first - whole_periods)[:, None] + np.arange(frequency)) / frequency
        self.years = range(
            whole_periods.min() // frequency, math.ceil((whole_periods.max() + self.payment_count) / frequency)
        )
        self.first_places = whole_periods - self.years.start * frequency
        """How many of the calendar's days come before each life's first payment."""

    def days(self, survival: Survival) -> Floats:
        """By life, what multiplies each of the three figures on each day of payment."""
        until_birthday = (1 - survival.age_fraction) - self.parts_of_year
        terms = [np.ones_like(until_birthday), np.maximum(until_birthday, 0), np.minimum(until_birthday, 0)]
        return np.stack(terms, axis=1)

    def lines(self, survival: Survival) -> Floats:
        """By life, the three figures in each year."""
        return survival.lines_in(self.years)

    def alive(self, survival: Survival) -> Floats:
        """The chance of being alive at each payment."""
        by_year_and_day = self.lines(survival).mT @ self.days(survival)
        lives = len(by_year_and_day)
        from_each_place = sliding_window_view(by_year_and_day.reshape(lives, -1), self.payment_count, axis=1)
        return from_each_place[np.arange(lives), self.first_places]

    def by_year_and_day(self, figures: Floats) -> Floats:
        """Place a figure for each payment of each life in the calendar, as (lives, years, days). Other places are 0."""
        lives, payments = figures.shape
        places = np.zeros((lives, len(self.years) * self.frequency))
        from_each_place = sliding_window_view(places, payments, axis=1, writeable=True)
        from_each_place[np.arange(lives), self.first_places] = figures
        return places.reshape(lives, len(self.years), self.frequency)
