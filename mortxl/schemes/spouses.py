"""Each row's spouse's pension: as the list records it, or as the defaults assume it."""

import numpy as np
import pandas as pd

from mortxl.base.arrays import Flags, Floats
from mortxl.base.errors import counted
from mortxl.base.notes import note, note_serious
from mortxl.readers.formats.grid import argument
from mortxl.readers.lists.records import Problems
from mortxl.schemes.defaults import NON_PENSIONERS, BenefitDefaults
from mortxl.schemes.members import YOUNGEST_ADULT, filled, has_status
from mortxl.tables.sexes import other_sex

_MEMBER_OF_STATUS = {
    "pensioner": "pensioner",
    "dependant": "dependant",
    "deferred": "deferred member",
    "active": "active member",
}


def spouses_of(
    rows: pd.DataFrame, defaults: BenefitDefaults, is_in_payment: Flags, problems: Problems
) -> dict[str, np.ndarray]:
    """Return each row's spouse's terms. A recorded spouse exists unless the row says not; others come from defaults."""
    is_recorded = rows["spouse_age"].notna().to_numpy()
    survivor = filled(rows["survivor"], defaults.survivor)
    says_nothing = ~is_recorded & rows[["survivor", "married"]].isna().all(axis=1).to_numpy()
    if defaults.assume_spouse == NON_PENSIONERS:
        survivor = np.where(is_in_payment & says_nothing, 0, survivor)
    # A list may show the scheme's share on every row, but a widow's pension passes to nobody.
    is_dependant = has_status(rows, "dependant")
    survivor = np.where(is_dependant & ~(is_recorded & rows["survivor"].notna().to_numpy()), 0, survivor)
    married = np.where(is_recorded, rows["married"].fillna(1), _proportions_married(rows, defaults))
    problems.add((survivor > 0) & np.isnan(married), "the sex is empty, but the proportion married is given by sex.")
    married = np.nan_to_num(married)
    has_spouse = (survivor > 0) & (married > 0)
    is_assumed = has_spouse & ~is_recorded

    needs_both = "a spouse's pension needs both the spouse's age and the spouse's share. For rows with no"
    problems.add(is_recorded & np.isnan(survivor), f"{needs_both} share, give {argument('survivor')}, which may be 0.")
    has_no_age = is_assumed & (defaults.age_gap is None)
    has_own_form = rows["form"].notna().to_numpy()
    problems.add(has_no_age & ~has_own_form, f"{needs_both} spouse recorded, give {argument('age_gap')}.")
    if (has_no_age & has_own_form).any():
        note_serious(
            "The form of payment has a spouse, who is taken to be of the member's own age, in "
            f"{problems.examples(has_no_age & has_own_form)}. Give the spouse's date of birth, or "
            f"{argument('age_gap')}.",
            "spouse-age-unknown",
            "age_gap",
        )
    if (defaults.married or defaults.age_gap) and not has_spouse.any():
        note_serious(
            f"No spouse's pension is valued, because no spouse's share is given. Give {argument('survivor')}.",
            "no-spouse-share",
            "survivor",
        )
    _note_assumed_spouses(rows, defaults, is_assumed, problems)
    if defaults.assume_spouse is None:
        _count_assumed_spouses(rows, defaults, is_assumed & says_nothing, is_in_payment & ~is_dependant)
    _query_recorded_spouses(rows, has_spouse & is_recorded, problems)

    years_older = np.where(rows["sex"] == "female", 1, -1) * (defaults.age_gap or 0)
    spouse_age = np.where(is_recorded, rows["spouse_age"], rows["age"] + years_older)
    has_no_sex = (rows["spouse_sex"] == "").to_numpy()
    return {
        "survivor": np.where(has_spouse, survivor, 0),
        "married": married,
        "spouse_age": np.where(has_spouse, spouse_age, np.nan),
        "spouse_sex": np.where(has_no_sex, rows["sex"].map(other_sex), rows["spouse_sex"]),
        "spouse_needs_start": has_spouse & ~is_in_payment & (has_own_form | (defaults.form is not None)),
        "spouse_is_assumed": is_assumed,
        "spouse_sex_is_assumed": has_no_sex & is_recorded & has_spouse,
    }


def _note_assumed_spouses(rows: pd.DataFrame, defaults: BenefitDefaults, where: Flags, problems: Problems) -> None:
    if defaults.married is None and (where & rows["married"].isna().to_numpy()).any():
        note(
            "Every member with no spouse recorded is taken to be married. If only some are, give their proportion "
            f"with {argument('married')}."
        )
    lacks_sex = where & (rows["sex"] == "").to_numpy()
    if defaults.age_gap and lacks_sex.any():
        note(
            f"For the age gap, a member of no stated sex is taken to be the husband, in {problems.examples(lacks_sex)}."
        )


def _count_assumed_spouses(rows: pd.DataFrame, defaults: BenefitDefaults, where: Flags, is_pensioner: Flags) -> None:
    """Note the rows given a spouse by default. Where other pensioners record one, these may be single-life pensions."""
    has_share = rows["survivor"].notna().to_numpy()
    has_spouse = rows["spouse_age"].notna().to_numpy()
    if not where.any() or not (has_share | has_spouse).any():
        return
    text = f"These rows record no spouse, and are given one by default: {count_by_status(rows, where)}."
    shows_its_form = has_share | (has_spouse & (defaults.married is None))
    if (where & is_pensioner).any() and (shows_its_form & is_pensioner).any():
        note_serious(
            f"{text} If such pensioners have single-life pensions, set {argument('assume_spouse')} to non-pensioners; "
            "if not, set it to all.",
            "spouse-assumed",
            "assume_spouse",
        )
    else:
        note(text)


def count_by_status(rows: pd.DataFrame, where: Flags) -> str:
    """Count rows by status in words, such as '2 pensioners, 1 deferred member'."""
    counts = rows["status"][where].value_counts(sort=False)
    parts = [
        counted(count, _MEMBER_OF_STATUS[status])
        if status in _MEMBER_OF_STATUS
        else f"{count:,} {status or 'with no status'}"
        for status, count in zip(counts.index, counts.tolist(), strict=True)
    ]
    return ", ".join(parts)


def _query_recorded_spouses(rows: pd.DataFrame, where: Flags, problems: Problems) -> None:
    of_dependant = where & has_status(rows, "dependant")
    if of_dependant.any():
        note_serious(
            f"A dependant's pension is valued as passing to a spouse, in {problems.examples(of_dependant)}.",
            "dependant-with-spouse",
        )
    is_child = where & (rows["spouse_age"] < YOUNGEST_ADULT).to_numpy()
    if is_child.any():
        advice = "If the age is not known, leave it empty."
        note_serious(
            f"The spouse is under {YOUNGEST_ADULT} in {problems.examples(is_child)}. {advice}", "spouse-is-child"
        )


def _proportions_married(rows: pd.DataFrame, defaults: BenefitDefaults) -> Floats:
    """Return the proportion married, for rows with no spouse recorded. NaN if it is by sex and the sex is missing."""
    if isinstance(defaults.married, dict):
        return rows["married"].fillna(rows["sex"].map(defaults.married).astype(float)).to_numpy(dtype=float)
    return filled(rows["married"], defaults.married, 1)
