"""Apply one selection to several models, which need not share all their variables."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from .._messages import warn
from ..draws.sources._arrays import as_groups, pick_group
from ..engine._options import Options


def options_by_model(models: Mapping[Any, Any], options: Options) -> dict[Any, Options]:
    """Take out of each model's options the names and dims that only other models have.

    A name that no model has stays in, and is refused as usual. A model is left out if it has
    none of the variables asked for.
    """
    query = options.query
    if (
        len(models) == 1
        or query.transform
        or not (query.var_names or query.coords or options.statistics_by_name)
    ):
        return dict.fromkeys(models, options)
    names = {}
    for model, data in models.items():
        with as_groups(data) as groups:
            dataset = pick_group(groups, query.group)
            names[model] = {*dataset.variables, *dataset.dims}
    anywhere = set().union(*names.values())
    result = {}
    for model, own in names.items():
        foreign = anywhere - own
        var_names = query.var_names and tuple(
            name for name in query.var_names if name not in foreign
        )
        if query.var_names and not var_names:
            warn(f"The model {model!r} has none of var_names, so it is left out.")
            continue
        coords = {dim: labels for dim, labels in query.coords.items() if dim not in foreign}
        by_name = {
            name: each for name, each in options.statistics_by_name.items() if name not in foreign
        }
        result[model] = replace(
            options,
            query=replace(query, var_names=var_names, coords=coords),
            statistics_by_name=by_name,
        )
    return result
