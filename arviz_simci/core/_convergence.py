"""Bulk ESS, tail ESS and R-hat, as ArviZ computes them.

References
----------
Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021), "Rank-normalization, folding, and
localization: an improved R-hat for assessing convergence of MCMC".
"""

import numpy as np
from scipy import fft

from ._order import OrderStatistics, placed_scores
from ._sample import Sample
from ._types import Array, BoolArray, FloatArray

DIAGNOSTICS = ("ess_bulk", "ess_tail", "r_hat")
_TAILS = np.array([0.05, 0.95])
# Most windows close within the first of these, and nearly all within the second.
_DIRECT_LAGS = (6, 20)


def diagnostics(sample: Sample, *, weighted_quantiles: bool) -> FloatArray:
    """Return (element, diagnostic) for all elements. Chains are cut to the shortest."""
    chains, length = len(sample.present), int(sample.present.sum(axis=-1).min())
    found = np.full((len(sample.usable), 3), np.nan)
    if length < 4:
        return found
    found[sample.finite, :2] = chains * (length - length % 2)
    if not sample.usable.any():
        return found
    draws, order = sample.draws, sample.order
    if length < draws.shape[-1]:
        draws = draws[..., :length]
        order = OrderStatistics(draws.reshape(len(draws), -1), 0.1)
    halves = np.delete(draws, length // 2, axis=-1) if length % 2 else draws
    halves = halves.reshape(len(draws), 2 * chains, -1)

    flat = halves.reshape(len(draws), -1)
    starts = flat.shape[-1] * np.arange(len(flat))[:, None]
    places = flat.argsort(axis=-1)
    places += starts
    ordered = flat.take(places)
    scores = placed_scores(ordered, places).reshape(halves.shape)
    cuts = _tail_quantiles(order, weighted=weighted_quantiles)
    tails = [_ess(halves <= cut[:, None, None]) for cut in cuts.T]
    found[sample.usable, :2] = np.stack([_ess(scores), np.minimum(*tails)], axis=-1)
    if chains > 1:
        middle = flat.shape[-1] // 2
        ordered -= ordered[:, middle - 1 : middle + 1].mean(axis=-1, keepdims=True)
        # The distances from the median fall and then rise, which a stable sort merges in one pass.
        merged = np.abs(ordered, out=ordered).argsort(axis=-1, kind="stable")
        merged += starts
        folded = placed_scores(ordered.take(merged), places.take(merged)).reshape(halves.shape)
        bulk, tail = _r_hat(scores), _r_hat(folded)
        found[sample.usable, 2] = np.where(tail > bulk, tail, bulk)
    return found


def _tail_quantiles(order: OrderStatistics, *, weighted: bool) -> FloatArray:
    """Interpolate the 5% and 95% quantiles: (element, 2).

    ArviZ 0.23 takes a `weighted` mean of two draws, which for two equal ones can round below them.
    """
    below, part = np.divmod(order.total * _TAILS + (1 - _TAILS), 1)
    low, high = (order.at(below.astype(int)[None] + step) for step in (-1, 0))
    return np.asarray((1 - part) * low + part * high if weighted else low + part * (high - low))


def _r_hat(halves: FloatArray) -> FloatArray:
    length, means = halves.shape[-1], halves.mean(axis=-1)
    squares = np.vecdot(halves, halves)
    within = (squares - length * means**2).mean(axis=-1) / (length - 1)
    within[within < 1e-14 * squares.mean(axis=-1)] = 0
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(np.sqrt(means.var(axis=-1, ddof=1) / within + (length - 1) / length))


def _ess(halves: Array) -> FloatArray:
    """(element, half chain, draw) -> (element,)."""
    elements, chains, length = halves.shape
    total, means = chains * length, halves.mean(axis=-1)
    # Zeros between the chains let one product serve them all.
    centred = np.empty((elements, chains, length + _DIRECT_LAGS[-1]))
    np.subtract(halves, means[..., None], out=centred[..., :length])
    centred[..., length:] = 0
    between = means.var(axis=-1, ddof=1)
    ess, rows, products = np.empty(elements), np.arange(elements), np.empty((elements, 0))
    for lags in (*_DIRECT_LAGS, None):
        if lags:
            flat = centred.reshape(len(rows), -1)
            more = [
                np.vecdot(flat[:, lag:], flat[:, : -lag or None])
                for lag in range(products.shape[1], lags)
            ]
            products = np.column_stack([products, *more])
        else:
            size = fft.next_fast_len(2 * length, real=True)
            spectrum = fft.rfft(centred[..., :length], size)
            products = fft.irfft((spectrum.real**2 + spectrum.imag**2).sum(axis=1), size)[
                :, :length
            ]
        covariances = products / total
        spread = covariances[:, :1] + between[rows, None]
        missing = covariances[:, :1] * length / (length - 1) - covariances
        time, closed = _integrated_time(1 - missing / np.where(spread > 0, spread, 1), length)
        constant = spread[:, 0] == 0
        ess[rows] = total / np.where(constant, 1, np.maximum(time, 1 / np.log10(total)))
        if not (still_open := ~closed & ~constant).any():
            break
        rows, centred, products = rows[still_open], centred[still_open], products[still_open]
    return ess


def _integrated_time(correlations: FloatArray, length: int) -> tuple[FloatArray, BoolArray]:
    """Sum Geyer's initial monotone sequence, and tell whether it ends within these lags."""
    correlations[:, 0] = 1
    count = min(correlations.shape[-1] // 2, max((length - 3) // 2, 0) + 1)
    even = correlations[:, : 2 * count : 2]
    pairs = even + correlations[:, 1 : 2 * count : 2]
    ends = pairs <= 0
    closed = ends.any(axis=-1) | (count > (length - 3) // 2)
    ends[:, -1] = True
    last = ends.argmax(axis=-1)
    kept = (np.minimum.accumulate(pairs, axis=-1) * (np.arange(count) < last[:, None])).sum(axis=-1)
    final = np.arange(len(last)), last
    return 2 * kept - 1 + np.where((even[final] > 0) | (pairs[final] >= 0), even[final], 0), closed
