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


def _heavy(order: OrderStatistics, moment: int, dependence: FloatArray, alpha: float) -> BoolArray:
    """Test the `moment`-th power of the draws: (element,).

    Hill's estimate of the inverse tail index must exceed 1 / (2 moment) beyond doubt. A higher
    moment looks farther out, since the estimate's upward bias would swamp its lower limit.
    """
    total = order.total
    depth = min(int(np.sqrt(total) * (3 if moment == 1 else 1)), total // 5)
    if depth < 10:
        return np.zeros(len(order.middle), dtype=bool)
    middle = order.middle[:, None]
    upper = order.span(total - depth - 1, total)[:, ::-1] - middle
    tails = np.stack([middle - order.span(0, depth + 1), upper])
    logs = np.log(np.where(tails[..., -1:] > 0, tails, 1))
    limit = 1 / (2 * moment)
    effective = depth / np.maximum(dependence, 1)
    doubt = -special.ndtri(alpha) / np.sqrt(effective)
    # Measured from the next larger value, the step from a count of 1 to 2 is not taken for a tail.
    base = np.where(logs > logs[..., -1:], logs, logs[..., :1]).min(axis=-1, keepdims=True)
    heavy = np.maximum(logs[..., :-1] - base, 0).mean(axis=-1) > limit * (1 + doubt)
    # A small, distant mode looks the same from inside, but its own outer draws thin out fast.
    outer = max(depth // 6, 5)
    heavy &= logs[..., :outer].mean(axis=-1) - logs[..., outer] > limit / 2
    return np.asarray(heavy.any(axis=0))
