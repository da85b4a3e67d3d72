"""Simulated members for the samples. Multiples of irrational numbers spread them evenly, alike everywhere."""

import math
from datetime import date, timedelta

from mortxl.reports.blocks import Block, Cell

NAME = "Sample scheme (simulated members)"
DATE = date(2025, 12, 31)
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
    """From 0 to 1, and unrelated to the draw with any other prime."""
    return number * math.sqrt(prime) % 1


def simulated_members(count: int = 150) -> Block:
    """As an administrator might send them."""
    return Block.of(_HEADINGS, [_member(number) for number in range(1, count + 1)])


def _member(number: int) -> list[Cell]:
    status = _STATUSES[number % len(_STATUSES)]
    youngest, oldest = _AGES[status]
    age = youngest + (oldest - youngest) * draw(number, 2)
    service = min((age - 22) / 40, 1)
    is_woman = draw(number, 7) < (0.8 if status == "dependant" else 0.45)
    is_staff = draw(number, 5) < 0.4
    usual_age = 62 if is_staff else 65
    return [
        f"SIM{number:03}",
        status,
        "F" if is_woman else "M",
        (DATE - timedelta(days=round(365.25 * age))).isoformat(),
        round(service * (3000 + 24_000 * draw(number, 3) ** 2), -1),
        min(usual_age, int(age)) if status == "pensioner" else usual_age,
        "inflation" if is_staff else 0.03,
        "Staff" if is_staff else "Works",
    ]
