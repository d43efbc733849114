"""z* for large families, by turning their rows at random.

A normal vector is a radius times a direction, and the radius is integrated exactly. Projecting a
row on a fresh direction would cost a multiplication for each of its terms. But once the rows have
been turned by a random rotation, each of their coordinates is such a projection. A shuffle and a
4 × 4 Hadamard transform make the next rotation, at two additions of short integers for each
projection. So time is linear in the bands, whatever their correlation.
"""

from collections.abc import Sequence
from functools import lru_cache, partial

import numpy as np
from scipy import optimize, special

from .._types import Array, FloatArray, IntArray
from ._band_vectors import Mapper, unit_rows
from ._corrections import exact_range

#: The standard error sought in the box's probability: under a third of the promised 0.005.
_WANTED_ERROR, _WANTED_RELATIVE_ERROR = 0.0016, 0.05
#: The variance of a sample over that of plain sampling. The directions of a turn are orthogonal.
_SAVING = 0.65
_FEWEST_TERMS = 256
#: The length of a row. A sum of four coordinates is at most twice this, and fits 16 bits.
_UNIT = 16_000
#: Two arrays of this many cells stay near the processor.
_CELLS = 200_000
_BIN = 8


def turned_critical_value(
    parts: Sequence[Array], confidence: float, seed: int, mapper: Mapper = map
) -> float:
    """Solve for z*, given arrays of (band, term) rows whose cosines are the correlations."""
    alpha, terms = 1 - confidence, max(-(-parts[0].shape[1] // 4) * 4, _FEWEST_TERMS)
    error = min(_WANTED_ERROR, _WANTED_RELATIVE_ERROR * alpha)
    turns = int(np.ceil(_SAVING * alpha * confidence / error**2 / terms))
    # Each turn spreads a coordinate over four, and the first few leave a row too lumpy.
    mixing = terms.bit_length()
    shuffles = _shuffles(mixing + turns, terms, seed)
    groups = _regrouped(parts, max(_CELLS // terms, 64))
    largest = np.zeros((len(shuffles), terms), dtype=np.int16)
    for found in mapper(partial(_largest, shuffles), groups):
        np.maximum(largest, found, out=largest)
    return _solve(
        largest[mixing:].ravel(), terms, confidence, exact_range(sum(map(len, parts)), confidence)
    )


def _regrouped(parts: Sequence[Array], most: int) -> list[list[Array]]:
    """Deal the rows into groups of equal size, without copying them."""
    total = sum(map(len, parts))
    size, at = -(-total // -(-total // most)), 0
    groups: list[list[Array]] = [[] for _ in range(-(-total // size))]
    for rows in parts:
        for piece in np.split(rows, range(size - at % size, len(rows), size)):
            groups[at // size].append(piece)
            at += len(piece)
    return groups


@lru_cache(maxsize=4)
def _shuffles(count: int, terms: int, seed: int) -> IntArray:
    return np.random.default_rng(seed).permuted(np.tile(np.arange(terms), (count, 1)), axis=1)


def _largest(shuffles: IntArray, group: Sequence[Array]) -> IntArray:
    """Find the largest size of each coordinate over the rows, after each turn: (turn, term)."""
    rows = np.concatenate(group)
    now, other = np.zeros((2, shuffles.shape[1], len(rows)), dtype=np.int16)
    now[: rows.shape[1]] = np.rint(_UNIT * unit_rows(rows)).T
    largest = np.empty(shuffles.shape, dtype=np.int16)
    for shuffle, out in zip(shuffles, largest, strict=True):
        now.take(shuffle, axis=0, out=other, mode="clip")
        for source, target, groups in ((other, now, 1), (now, other, 2)):
            pairs, results = source.reshape(groups, 2, -1), target.reshape(groups, 2, -1)
            np.add(pairs[:, 0], pairs[:, 1], out=results[:, 0])
            np.subtract(pairs[:, 0], pairs[:, 1], out=results[:, 1])
        np.right_shift(other, 1, out=now)
        np.abs(now, out=other).max(axis=1, out=out)
    return largest


def _solve(largest: IntArray, terms: int, confidence: float, bounds: tuple[float, float]) -> float:
    """Find the z for which a chi radius times `largest` stays within z as often as asked."""
    counts = np.bincount(largest // _BIN)
    bins = np.flatnonzero(counts)
    sizes: FloatArray = (_BIN * bins + (_BIN - 1) / 2) / _UNIT

    def excess(z: float) -> float:
        inside = special.chdtr(terms, (z / sizes) ** 2)
        return float(inside @ counts[bins] / len(largest) - confidence)

    low, high = bounds
    if excess(low) >= 0:
        return low
    return high if excess(high) <= 0 else float(optimize.brentq(excess, low, high, xtol=1e-6))
