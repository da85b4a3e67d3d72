"""Simulated members for the samples. Multiples of irrational numbers spread them evenly, alike everywhere."""

import math
from datetime import date, timedelta

from mortxl.reports.blocks import Block, Cell

NAME = "Sample scheme (simulated members)"
DATE = date(2025, 12, 31)
PREVIOUS_DATE = date(2024, 12, 31)
_FIXED_INCREASE = 0.03
_LAST_YEARS_INFLATION = 0.034
_JOINED = (8, 144)
"""The numbers of a dependant and an active member who were not in last year's list."""
_LEFT = (154, 155, 156, 158)
"""The numbers of three pensioners who have died since last year, and a deferred member who has transferred out."""
_HEADINGS = ("Member id", "Status", "Sex", "Date of birth", "Annual pension", "Retirement age", "Escalation", "Section")
_AGES = {"active": (25, 64), "deferred": (35, 64), "pensioner": (60, 92), "dependant": (65, 95)}
_STATUSES = (
    "active",
    "pensioner",
    "deferred",
    "pensioner",
    "active",
    "pensioner",
    "deferred",
    "pensioner",
    "dependant",
)


def draw(number: int, prime: int) -> float:
    """Return a repeatable figure from 0 to 1, which is unrelated to the draw with any other prime."""
    return number * math.sqrt(prime) % 1


def simulated_members(count: int = 150) -> Block:
    """Return a simulated member list, as an administrator might send it."""
    return Block.of(_HEADINGS, [_member(number) for number in range(1, count + 1)])


def previous_members(count: int = 150) -> Block:
    """The list a year earlier, before that year's increases, retirements, deaths and entrants."""
    numbers = [number for number in range(1, count + 1) if number not in _JOINED]
    return Block.of(_HEADINGS, [_member(number, is_last_year=True) for number in (*numbers, *_LEFT)])


def _member(number: int, is_last_year: bool = False) -> list[Cell]:
    status = _STATUSES[number % len(_STATUSES)]
    youngest, oldest = _AGES[status]
    age = youngest + (oldest - youngest) * draw(number, 2)
    service = min((age - 22) / 40, 1)
    is_woman = draw(number, 7) < (0.8 if status == "dependant" else 0.45)
    is_staff = draw(number, 5) < 0.4
    usual_age = 62 if is_staff else 65
    pension = round(service * (3000 + 24_000 * draw(number, 3) ** 2), -1)
    retirement_age = min(usual_age, int(age)) if status == "pensioner" else usual_age
    if is_last_year:
        if status == "pensioner" and age - 1 < retirement_age:
            status = "active"
        has_fixed_increase = not is_staff and status in ("pensioner", "dependant")
        pension = round(pension / (1 + (_FIXED_INCREASE if has_fixed_increase else _LAST_YEARS_INFLATION)), 2)
    return [
        f"SIM{number:03}",
        status,
        "F" if is_woman else "M",
        (DATE - timedelta(days=round(365.25 * age))).isoformat(),
        pension,
        retirement_age,
        "inflation" if is_staff else _FIXED_INCREASE,
        "Staff" if is_staff else "Works",
    ]
