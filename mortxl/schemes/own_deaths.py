"""The chance in a scheme's own deaths, when the rates are known."""

import numpy as np
import pandas as pd

from mortxl.base.arrays import Floats, Ints
from mortxl.base.notes import note
from mortxl.base.tasks import run_tasks
from mortxl.schemes.batches import Batch, in_batches
from mortxl.schemes.scheme import Scheme

_MOST_LIFETIMES = 50_000_000
_FEWEST_PATHS = 500


def own_deaths(scheme: Scheme, total: float, paths: int, seed: int) -> Floats:
    """The present value of what is paid, on each of some draws of every member's and spouse's lifetime."""
    drawn = min(paths, max(_MOST_LIFETIMES // len(scheme.benefits), _FEWEST_PATHS))
    totals = _simulated(scheme, drawn, seed)
    if drawn == paths:
        return totals
    note(f"With so many members, their own deaths are taken as normal, with the spread of {drawn:,} simulations.")
    spread = np.sqrt(np.mean((totals - total) ** 2))
    return np.random.default_rng(seed).normal(total, spread, paths)


def _simulated(scheme: Scheme, paths: int, seed: int) -> Floats:
    benefits, pricer = scheme.prepared
    people = people_of(benefits)
    totals = np.zeros(paths)

    def add(batch: Batch) -> None:
        priced = pricer.price(batch)
        paid = np.cumsum(batch.column("amount") * priced.value_if_paid, axis=1)
        value_of_first = np.pad(paid, ((0, 0), (1, 0)))  # column n: the value of the first n payments
        member_alive = priced.members.survival.at(priced.schedule.must_be_alive_at)
        spouse_alive = priced.spouses.survival.at(priced.schedule.times) if priced.spouses else None
        terms = zip(people[batch.rows], batch.column("survivor"), batch.column("married"), strict=True)
        for row, (person, survivor, married) in enumerate(terms):
            luck = np.random.default_rng([seed, person])
            to_member = value_of_first[row, _payments_lived_for(member_alive[row], luck.random(paths))]
            totals[:] += to_member
            if spouse_alive is not None:
                while_spouse_lives = value_of_first[row, _payments_lived_for(spouse_alive[row], luck.random(paths))]
                is_married = luck.random(paths) < married
                totals[:] += np.where(is_married, survivor * np.maximum(while_spouse_lives - to_member, 0), 0)

    run_tasks("Simulating deaths", add, in_batches(benefits))
    return totals


def _payments_lived_for(alive: Floats, luck: Floats) -> Ints:
    """A life is alive for as long as its chance of that is above its luck, which is uniform."""
    return np.searchsorted(-alive, -luck, side="left")


def people_of(benefits: pd.DataFrame) -> Ints:
    """A number for each row's member. Tranches share an id, a sex and an age, and so die together."""
    people = benefits.groupby(["id", "sex", "age"], sort=False).ngroup().to_numpy()
    return np.where(benefits["id"] == "", len(benefits) + np.arange(len(benefits)), people)
