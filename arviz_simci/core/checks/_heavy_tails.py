"""Whether an average has a limit law."""

import numpy as np
from scipy import special

from .._order import OrderStatistics
from .._types import BoolArray, FloatArray
from ._evidence import Evidence


def heavy_tails(found: Evidence) -> BoolArray:
    """Tell whether the power of the draws that a statistic averages lacks a variance."""
    heavy = np.zeros(found.ess.shape, dtype=bool)
    for column, statistic in enumerate(found.statistics):
        if statistic.moment:
            dependence = found.sample.total / found.ess[:, column]
            heavy[:, column] = _heavy(found.sample.order, statistic.moment, dependence, found.alpha)
    return heavy


def tail_weight(order: OrderStatistics) -> FloatArray:
    """Return Hill's estimate of the inverse tail index, on the heavier side: (element,)."""
    logs = _log_tails(order, 3)
    return np.zeros(len(order.middle)) if logs is None else np.asarray(_hill(logs).max(axis=0))


def _heavy(order: OrderStatistics, moment: int, dependence: FloatArray, alpha: float) -> BoolArray:
    """Test the `moment`-th power of the draws: (element,).

    Hill's estimate of the inverse tail index must exceed 1 / (2 moment) beyond doubt. A higher
    moment looks farther out, since the estimate's upward bias would swamp its lower limit.
    """
    if (logs := _log_tails(order, 3 if moment == 1 else 1)) is None:
        return np.zeros(len(order.middle), dtype=bool)
    depth, limit = logs.shape[-1] - 1, 1 / (2 * moment)
    doubt = -special.ndtri(alpha) / np.sqrt(depth / np.maximum(dependence, 1))
    heavy = _hill(logs) > limit * (1 + doubt)
    # A small, distant mode looks the same from inside, but its own outer draws thin out fast.
    outer = max(depth // 6, 5)
    heavy &= logs[..., :outer].mean(axis=-1) - logs[..., outer] > limit / 2
    return np.asarray(heavy.any(axis=0))


def _log_tails(order: OrderStatistics, roots: int) -> FloatArray | None:
    """Return the (side, element, rank) log distances of the outer `roots` × √n draws."""
    depth = min(int(np.sqrt(order.draws) * roots), order.draws // 5)
    if depth < 10:
        return None
    low, high = order.ends(depth + 1)
    tails = np.stack([order.middle[:, None] - low, high - order.middle[:, None]])
    return np.asarray(np.log(np.where(tails[..., -1:] > 0, tails, 1)))


def _hill(logs: FloatArray) -> FloatArray:
    # Measured from the next larger value, the step from a count of 1 to 2 is not taken for a tail.
    base = np.where(logs > logs[..., -1:], logs, logs[..., :1]).min(axis=-1, keepdims=True)
    return np.asarray(np.maximum(logs[..., :-1] - base, 0).mean(axis=-1))
