"""`fit`: from a model's text and some data to a Fit."""

from collections.abc import Mapping
from functools import partial
from typing import overload

import numpy as np

from mortxl.base.errors import MortxlError
from mortxl.base.notes import collect_notes, for_each_of
from mortxl.models.catalogue import DEFAULT_MODEL, parse_model
from mortxl.models.fit import Fit
from mortxl.models.fit_data import Estimated, estimate_from
from mortxl.models.linking import linked, with_mixes
from mortxl.models.model import Model
from mortxl.models.reference import Reference, References, reference_for
from mortxl.tables.sexes import are_opposite
from mortxl.tables.table import Table, require_table


@overload
def fit(data: Table, model: str = ..., *, reference: Reference | None = ..., **options: object) -> Fit: ...


@overload
def fit(
    data: Mapping[str, Table], model: str = ..., *, reference: References | None = ..., **options: object
) -> dict[str, Fit]: ...


def fit(
    data: Table | Mapping[str, Table],
    model: str = DEFAULT_MODEL,
    *,
    reference: References | None = None,
    **options: object,
) -> Fit | dict[str, Fit]:
    """Fit a mortality model to observed experience: of one population, or of several together.

    Parameters
    ----------
    data : Table, or a dict of them
        Deaths and exposures, or rates alone, in consecutive years. An open age group is left out.
        Populations in a dict are fitted together: their simulated paths share shocks, and Auto keeps them in order.
    model : str
        A model's name with any options, as "LC(method=poisson)"; or a base model and a law for the oldest ages,
        as "CBD+Gompertz". The command `mortxl models` lists them.
    reference : Table or list, or a dict of those with the keys of `data`, optional
        Larger populations for Auto or LiLee to borrow from, such as a scheme's nation. Their years after the
        data's last are not used. LiLee's reference is by default the populations that it fits together.
    **options
        The model's options as keywords, instead of in its text. Most are particular to a model, but all take
        `weights` (of years, from 0 to 1, as {2020: 0}) and `jump_off` ("fitted" or "observed").

    Returns
    -------
    Fit, or a dict of them
        The fitted rates and parameters, from which to forecast and simulate.

    Examples
    --------
    >>> import mortxl as mx
    >>> data = mx.sample(sex="male").select(ages=(60, 89), years=(1980, 2012))
    >>> fit = mx.fit(data, "LC", method="poisson")
    >>> fit.model
    'LC(method=poisson)'
    >>> fit.n_params  # 30 a(x), 30 b(x) and 33 k(t), less two constraints
    91
    >>> sexes = {sex: mx.sample(sex=sex).select(ages=(60, 89), years=(1980, 2012)) for sex in ("male", "female")}
    >>> mx.fit(sexes)["female"].model
    'Auto'
    """
    chosen = parse_model(model, options)
    if isinstance(data, Mapping):
        return fit_together(data, chosen, reference, compare_before_covid=True)
    return Fit(data, chosen, compare_before_covid=True, reference=reference_for(None, reference))


def fit_together(
    data: Mapping[str, Table], model: Model, reference: References | None, compare_before_covid: bool = False
) -> dict[str, Fit]:
    """Each population is estimated, then the model ties their forecasts, and their paths are linked."""
    tables = _populations(data)
    in_one_system = model.fitted_first.borrows == "always"
    if reference is None and in_one_system and len(tables) > 1:
        reference = list(tables.values())
    references = {name: reference_for(name, reference) for name in tables}

    separate = {name: _estimate(name, table, model, references[name]) for name, table in tables.items()}
    with collect_notes():  # they repeat the separate ones
        tied = dict(zip(tables, model.together([each.estimate for each in separate.values()]), strict=True))

    def fit_of(name: str) -> Fit:
        estimated = separate[name]._replace(estimate=tied[name])
        borrowed = references[name]
        fitted = Fit(
            tables[name], model, compare_before_covid=compare_before_covid, reference=borrowed, estimated=estimated
        )
        fitted._with_model = partial(_one_of_group, name, tables, reference)
        return fitted

    fits = for_each_of({name: name for name in tables}, fit_of)
    if in_one_system:
        return with_mixes(fits, np.ones((len(fits), 1)))
    with collect_notes() as how_linked:
        fits = linked(fits)
    for each in fits.values():
        each.notes = (*each.notes, *how_linked)
    return fits


def _one_of_group(name: str, data: Mapping[str, Table], reference: References | None, model: Model) -> Fit:
    return fit_together(data, model, reference)[name]


def _populations(data: Mapping[str, Table]) -> dict[str, Table]:
    tables = {name: require_table(f"The population {name}", table) for name, table in data.items()}
    if not tables:
        raise MortxlError("There is no population to fit.")
    for name, table in tables.items():
        if are_opposite(str(name).lower(), table.sex):
            raise MortxlError(f"The table given for {name} is of {table.sex} lives. Are they swapped?")
        if not table.years:
            raise MortxlError(f"Populations are fitted together for their forecasts, and {name} has no years.")
    if len({(table.axis, table.years[-1]) for table in tables.values()}) > 1:
        extents = "; ".join(f"{name} has ages {each.axis.extent} to {each.years[-1]}" for name, each in tables.items())
        raise MortxlError(f"Populations fitted together need the same ages and the same last year: {extents}.")
    return tables


def _estimate(name: str, table: Table, model: Model, reference: tuple[Table, ...]) -> Estimated:
    try:
        return estimate_from(table, model, reference)
    except MortxlError as error:
        raise MortxlError(f"{name}: {error}") from error
