"""Whether two runs are not independent: one seed for both, or one run holding the other."""

import numpy as np
from scipy import special

from .._types import FloatArray
from ._copies import more_than_chance, row_keys

_LEVEL = 1e-9
_NOTICEABLE = 0.1
_CHAINS = 16


def shared_draws(first: FloatArray, second: FloatArray) -> bool:
    """Compare the same elements of two runs, each (element, chain, draw) and padded with NaN."""
    return _have_rows_in_common(first, second) or _move_in_step(first, second)


def _have_rows_in_common(first: FloatArray, second: FloatArray) -> bool:
    # One of them may have been saved in single precision.
    size = np.nanmax(np.abs(first), axis=(1, 2))[:, None]
    rows = [each[:, ~np.isnan(each[0])] for each in (first, second)]
    with np.errstate(over="ignore"):
        single = (
            any((each.astype(np.float32) == each).all() for each in rows) and (size < 1e38).all()
        )
        rows = [each.astype(np.float32).astype(float) if single else each for each in rows]
    keys = [np.unique(row_keys(each)) for each in rows]
    common = len(np.intersect1d(keys[0], keys[1], assume_unique=True))
    if not common:
        return False
    joined = np.hstack(rows)
    distinct = joined[:, np.unique(row_keys(joined), return_index=True)[1]]
    return more_than_chance(distinct, common, min(map(len, keys)))


def _move_in_step(first: FloatArray, second: FloatArray) -> bool:
    """Test whether some two chains go up and down together, as common random numbers make them."""
    length = min(first.shape[-1], second.shape[-1])
    steps = [
        np.nan_to_num(np.sign(np.diff(each[:, :_CHAINS, :length]))) for each in (first, second)
    ]
    products = np.einsum("eat,ebt->abt", *steps)
    # Sums over stretches allow for the dependence of nearby steps, and of the elements.
    stretch = max(length // 200, 1)
    sums = (
        products[..., : (length - 1) // stretch * stretch]
        .reshape(*products.shape[:2], -1, stretch)
        .sum(axis=-1)
    )
    total = sums.sum(axis=-1)
    memory = np.maximum(
        1
        + 2 * (sums[..., 1:] * sums[..., :-1]).sum(axis=-1) / np.maximum(np.vecdot(sums, sums), 1),
        1,
    )
    score = total / np.sqrt(np.maximum(np.vecdot(sums, sums), 1) * np.minimum(memory, 2))
    moves = np.einsum("eat,ebt->ab", *map(np.abs, steps))
    return bool(
        ((score > -special.ndtri(_LEVEL / total.size)) & (total > _NOTICEABLE * moves)).any()
    )
