"""`fit`: from a model's text and some data to a Fit."""

from collections.abc import Mapping
from typing import overload

from mortxl.models.catalogue import DEFAULT_MODEL, parse_model
from mortxl.models.fit import Fit
from mortxl.models.population import Population, fit_together
from mortxl.models.reference import Reference, References, reference_for
from mortxl.tables.table import Table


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
        Populations in a dict are fitted together: their paths share shocks, and Auto and Blend keep them in order.
    model : str
        A model's name with any options, as "LC(method=poisson)"; or a base model and a law for the oldest ages,
        as "CBD+Gompertz". The command `mortxl models` lists them.
    reference : Table or list, or a dict of those with the keys of `data`, optional
        Larger populations for Auto, Blend or LiLee to borrow from, such as a scheme's nation. Their years after
        the data's last are not used. LiLee's reference is by default the populations that it fits together.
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
        members = {name: Population(table, reference_for(name, reference)) for name, table in data.items()}
        return fit_together(members, chosen, compare_before_covid=True)
    return Population(data, reference_for(None, reference)).fit(chosen)
