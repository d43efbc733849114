"""Whether the chains begin away from where they go on: warm-up that was left in.

A few dozen such draws hardly move a half chain's mean, but they fill a tail. So the first 1, 4,
16, ... draws are set against the later ones: roughly for all elements, and then by their ranks for
the few that stand out.
"""

import numpy as np
from scipy import special

from .._order import normal_scores
from .._types import BoolArray, FloatArray, IntArray
from ._evidence import Evidence

_SCREEN = 1e-3
_BATCH = 16
# A start that moves an estimate by less than this many standard errors does no harm.
_HARMLESS = 0.5
# An element takes about a dozen tests, whose laws are only close to normal.
_TESTS = 100


def warm_up(found: Evidence) -> BoolArray:
    """Tell whether the first draws of the chains differ from the rest beyond doubt."""
    sample = found.sample
    shortest = int(sample.present.sum(axis=-1).min())
    if shortest < 32:
        return np.zeros((1, 1), dtype=bool)
    windows = 4 ** np.arange(((shortest // 8).bit_length() + 1) // 2)
    suspect = _stands_out(found, windows)
    if suspect.any():
        draws = sample.draws[suspect, :, :shortest]
        smallest = np.minimum(_far_start(draws), _odd_start(normal_scores(draws), windows))
        suspect[suspect] = smallest < found.alpha / _TESTS
    return suspect[:, None]


def _stands_out(found: Evidence, windows: IntArray) -> BoolArray:
    sample = found.sample
    head = sample.standard[..., : windows[-1]] / sample.standard_sd[:, None, None]
    sums, squares = (
        np.add.reduceat(each, np.r_[0, windows[:-1]], axis=-1).cumsum(axis=-1)
        for each in (head, np.minimum(head * head, 9))
    )
    chains, memory = head.shape[1], np.maximum(sample.total / found.ess.min(axis=-1), 1)[:, None]
    # A long warm-up inflates that memory, but not the one at the end of the chains.
    batches = min(int(sample.present.sum(axis=-1).min()) // 2, 16 * _BATCH) // _BATCH
    end = sample.standard[..., : sample.present.all(axis=0).sum()][..., -batches * _BATCH :]
    late = (end.reshape(len(end), -1, _BATCH) @ np.ones(_BATCH)).var(
        axis=-1
    ) / sample.standard_sd**2
    within = np.minimum(np.minimum(memory, windows), np.maximum(2 * late[:, None] / _BATCH, 1))
    shifted = (sums**2).sum(axis=1) > windows * within * special.chdtri(chains, _SCREEN)
    limit = -special.ndtri(_SCREEN / 10) * np.sqrt(2 * within / (9 * chains * windows))
    squares, level = squares.mean(axis=1), np.abs(sums).sum(axis=1)

    def against(usual: FloatArray) -> BoolArray:
        spread = np.cbrt(squares / (usual * windows))
        harm = np.maximum(level, chains * np.abs(squares - usual * windows) / 2)
        matters = harm.max(axis=-1) > _HARMLESS * np.sqrt(sample.total * memory[:, 0])
        return np.asarray((shifted | (np.abs(spread - 1) > limit)).any(axis=-1) & matters)

    usual = np.ones((len(head), 1))
    suspect = against(usual)
    if suspect.any():
        # With long tails, the capped squares stay well below 1 all along the chains.
        last = np.square(end[suspect] / sample.standard_sd[suspect, None, None])
        usual[suspect, 0] = np.maximum(np.minimum(last, 9).mean(axis=(1, 2)), 1e-12)
        suspect &= against(usual)
    return suspect


def _far_start(draws: FloatArray) -> FloatArray:
    """Find the chance of first draws so far out, with a Pareto tail beyond the later ones."""
    later = draws[..., draws.shape[-1] // 4 :].reshape(len(draws), -1)
    middle = np.median(later, axis=-1, keepdims=True)
    first, later = np.abs(draws[..., 0] - middle), np.sort(np.abs(later - middle))
    total, depth = later.shape[-1], int(np.sqrt(later.shape[-1]))
    beyond = [total - np.searchsorted(*pair) for pair in zip(later, first, strict=True)]
    chance = (np.array(beyond) + 1) / (total + 1)
    base = later[:, -depth - 1, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        excess = np.log(later[:, -depth:] / base).sum(axis=-1, keepdims=True)
        pareto = depth / total * (1 + np.log(first / base) / excess) ** -depth
    # Ties, as of counts, leave the tail's shape unknown.
    smooth = (np.diff(later[:, -depth:]) > 0).mean(axis=-1, keepdims=True) > 0.1
    chance = np.where((first > later[:, -1:]) & smooth, np.fmin(pareto, chance), chance)
    surprise = -np.log(np.maximum(chance, 1e-300)).sum(axis=-1)
    return np.asarray(special.gammaincc(draws.shape[1], surprise))


def _odd_start(scores: FloatArray, windows: IntArray) -> FloatArray:
    """Find the smallest p-value of the first window's level and spread, over all lengths."""
    chains, skipped = scores.shape[1], scores.shape[-1] // 4
    series = np.stack([scores, np.sqrt(np.abs(scores))])
    series -= series[..., skipped:].mean(axis=(-2, -1), keepdims=True)
    # A sampler that sticks for a few draws in a tail may do so at the start too.
    series *= np.diff(scores, prepend=scores[..., :1]) != 0
    running = np.cumulative_sum(series, axis=-1, include_initial=True)
    later = running[..., skipped:]
    variances = [
        np.square(later[..., size:] - later[..., :-size]).mean(axis=(-2, -1)) for size in windows
    ]
    # Ties can leave the scores with next to no variance, and a rare event is no warm-up.
    tied = scores.var(axis=(1, 2)) < 0.7
    floor = tied * np.maximum(np.array([[0.5], [0.06]]) - variances[0], 0)
    memory = variances[-1] / (windows[-1] * np.maximum(variances[0], 1e-300))
    smallest = np.ones(len(scores))
    for size, variance in zip(windows, variances, strict=True):
        dof = chains * later.shape[-1] / np.maximum(memory, size / 1.5)
        first = (
            running[..., size] / np.sqrt(variance + floor * size * np.maximum(memory, 1))[..., None]
        )
        together = 2 * special.stdtr(
            dof, -np.abs(first.sum(axis=-1)) / np.sqrt(chains * (1 + chains / dof))
        )
        together[1, tied] = 1
        apart = special.fdtrc(chains, dof[0], np.square(first[0]).mean(axis=-1))
        smallest = np.minimum.reduce([smallest, *together, apart])
    return smallest
