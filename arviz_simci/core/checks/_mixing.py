"""Checks on the draws that decide whether the limit theorem can be trusted.

Each is a test at a level `alpha` small enough for thousands of elements to pass together.
"""

import numpy as np
from scipy import special

from .._order import OrderStatistics
from .._sample import Sample
from .._series import Series
from .._types import BoolArray, FloatArray
from ..variance._initial_sequence import has_many_short_chains, long_run_squares, run_length

# The share of a series' variance that lies between pieces of chain is about 1 - 1 / R-hat².
_NOTICEABLE = 1 - 1 / 1.01**2
_GLARING = 1 - 1 / 1.1**2
_FROZEN = 0.9


def false_alarm_rate(bands: int) -> float:
    """Choose the level of each test.

    It depends on the family alone, never on what else is selected, so it is small enough from
    the start for a model of a thousand separate variables.
    """
    return min(1e-5, 0.01 / bands)


def chains_disagree(series: Series, alpha: float) -> BoolArray:
    """Tell whether chains, or their halves, differ by more than chance: (element, series)."""
    lengths = np.maximum(series.chain_lengths, 1)
    centred = series.chain_totals - series.mean[..., None] * series.chain_lengths
    between_chains = _share((centred**2 / lengths).sum(axis=-1), series)
    if has_many_short_chains(series.chains, series.draws):
        return (between_chains > _FROZEN) | _chains_drift_together(series, alpha)
    # Walkers that never trade places leave no trace in their average, so look at them singly.
    apart = (between_chains > _GLARING) & (np.median(lengths) >= 50)
    return np.asarray(apart | _halves_differ(series, alpha))


def _share(squares: FloatArray, series: Series) -> FloatArray:
    return np.asarray(squares / np.maximum(series.total * series.variance, 1e-300))


def _halves(weights: FloatArray) -> BoolArray:
    """Mark each chain's first and second half: (chain, run) -> (chain, half, run)."""
    first = np.cumsum(weights, axis=-1) <= weights.sum(axis=-1, keepdims=True) / 2
    return np.stack([first, ~first], axis=1)


def _halves_differ(series: Series, alpha: float) -> BoolArray:
    """Run an analysis of variance on half chains, against their long-run variance."""
    run = run_length(series.chains, series.draws)
    sums, weights = series.sums(run), series.weights(run)
    halves = _halves(weights).astype(float)
    sizes = np.vecdot(weights[:, None], halves)
    means = np.vecdot(sums[..., None, :], halves) / np.maximum(sizes, 1)
    between = (means**2 * sizes).sum(axis=(-2, -1))
    share = _share(between, series)
    suspect = share > _NOTICEABLE
    if suspect.any():
        pieces = np.count_nonzero(sizes)
        within = sums[suspect] - (means[suspect][..., None] * halves).sum(axis=-2) * weights
        total, window = (found[:, 0] for found in long_run_squares(within[:, None], weights))
        dof = np.maximum(1 / window - pieces, 1)
        variance = np.maximum(total / series.total * (1 + pieces / dof), 1e-300)
        ratio = between[suspect] / max(pieces - 1, 1) / variance
        suspect[suspect] = special.fdtrc(max(pieces - 1, 1), dof, ratio) < alpha
    return np.asarray(suspect | ((share > _GLARING) & (np.median(sizes) >= 50)))


def _chains_drift_together(series: Series, alpha: float) -> BoolArray:
    """Run a paired test of first against second halves, over many short chains."""
    weights = series.weights(1)
    halves = _halves(weights).astype(float)
    sizes = np.vecdot(weights[:, None], halves)
    means = np.vecdot(series.sums(1)[..., None, :], halves) / np.maximum(sizes, 1)
    change = (means[..., 1] - means[..., 0]) * (sizes.min(axis=-1) > 0)
    error = change.std(axis=-1, ddof=1) / np.sqrt(series.chains)
    limit = -special.stdtrit(series.chains - 1, alpha / 2)
    return np.asarray(np.abs(change.mean(axis=-1)) > limit * error)


def stuck_chain(sample: Sample, alpha: float) -> BoolArray:
    """Tell whether a chain repeats one value for far longer than usual: (element,)."""
    draws = sample.draws
    # A run under √n / 4 draws moves a mean by only a small part of its error.
    shortest = int(min(max(np.sqrt(sample.total) / 4, 8), draws.shape[-1]))
    probes = draws[..., :: max(shortest // 3, 1)]
    same = probes[..., 1:] == probes[..., :-1]
    suspect: BoolArray = (same[..., 1:] & same[..., :-1]).any(axis=(-2, -1))
    if not suspect.any():
        return suspect
    draws = draws[suspect]
    starts = np.ones(draws.shape, dtype=bool)
    starts[..., 1:] = draws[..., 1:] != draws[..., :-1]
    draws, starts = draws.reshape(len(draws), -1), starts.reshape(len(draws), -1)
    position = np.arange(draws.shape[-1], dtype=np.int32)
    age = position - np.maximum.accumulate(starts * position, axis=-1)
    end = age.argmax(axis=-1)[:, None]
    longest = np.take_along_axis(age, end, axis=-1)[:, 0] + 1
    # A count or an event stays on a likely value for long, but then it does so on every visit.
    there = draws == np.take_along_axis(draws, end, axis=-1)
    visits, runs = (there & starts).sum(axis=-1), (starts & sample.present.ravel()).sum(axis=-1)
    usual = np.where(
        visits > sample.present.shape[0],
        (there.sum(axis=-1) - longest) / np.maximum(visits - 1, 1),
        (sample.total - longest) / np.maximum(runs - 1, 1),
    )
    # Holding times are about geometric. Within a chain, allow for slower moves in the tails.
    with np.errstate(divide="ignore"):
        by_chance = np.log(alpha / runs) / np.log1p(-1 / np.maximum(usual, 1))
    whole = longest >= sample.present.shape[-1]
    limit = np.where(whole, by_chance, np.minimum(3 * by_chance, 2 * usual * np.log(runs / alpha)))
    suspect[suspect] = (longest >= shortest) & (longest > limit)
    return suspect


def heavy_tails(
    order: OrderStatistics, moment: int, dependence: FloatArray, alpha: float
) -> BoolArray:
    """Tell whether the `moment`-th power of the draws lacks a variance: (element,).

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
