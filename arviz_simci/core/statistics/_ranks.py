"""Bands that run between two order statistics, and so need no density."""

import numpy as np
from scipy import special

from .._sample import Sample
from .._types import BoolArray, FloatArray, IntArray, Settings
from ._base import SIDES, Band, Lookup, Noise

_Z95 = special.ndtri(0.975)


class RankBand(Band):
    """The band on the order statistic at a 0-based `rank`, which estimates a quantile's `level`."""

    def __init__(
        self, sample: Sample, settings: Settings, rank: IntArray, level: FloatArray
    ) -> None:
        super().__init__(settings)
        self._rank, self._level, self._total = rank, level, sample.order.total
        self._weighted = sample.weights is not None
        before, self.estimate, after = sample.order.at(rank[:, None] + np.arange(-1, 2)).T
        #: The shares of draws below a tied estimate and up to it; else NaN.
        self._shares = np.full((len(rank), 2), np.nan)
        tied = np.flatnonzero((before == self.estimate) | (after == self.estimate))
        if tied.size:
            self._shares[tied] = sample.shares_around(self.estimate, tied)
        #: The ranks by which the estimate may slide down and up, per unit of z.
        self._reach: FloatArray = np.zeros((len(rank), 2))

    def indicator(self, sample: Sample) -> BoolArray:
        """Return the series: whether each draw lies below the estimate."""
        if self._settings.wald:
            return sample.at_most(self.estimate)
        # Of the two ends of a run of ties, the one nearer the level decides the estimate. An end
        # with no draw beyond it would make a constant series.
        below, upto = self._shares.T
        nearer_below = (self._level - below < upto - self._level) & (below > 0)
        strict = nearer_below | (self.estimate == sample.high)
        return sample.at_most(np.where(strict, np.nextafter(self.estimate, -np.inf), self.estimate))

    def slope(self, sample: Sample) -> FloatArray:
        return np.full(len(self._rank), -1.0)

    def measure(self, sample: Sample, noise: Noise) -> None:
        self._ess = noise.ess
        self._level_error = np.sqrt(self._level * (1 - self._level) / noise.ess)
        # Repeats of a rejected move are ties too, but too few to span the band.
        on_atom = np.diff(self._shares)[:, 0] > self._level_error
        nearest = np.abs(self._shares - self._level[:, None]).min(axis=-1)
        self.margin = np.where(on_atom, nearest, np.nan)

    def ranks(self, z: FloatArray, t: FloatArray) -> IntArray:
        """Find the ranks of the limits, which may lie beyond the sample."""
        rank = self._rank[:, None]
        reach = np.maximum(SIDES * (self._ends(z, t) - rank), 0)
        return np.asarray(rank + SIDES * reach, dtype=int)

    def limits(self, z: FloatArray, t: FloatArray, lookup: Lookup) -> FloatArray:
        ranks = self.ranks(z, t)
        beyond = np.maximum(-ranks, ranks - (self._total - 1))
        overhang = np.where(beyond > 0, self._overhang(beyond, z), 0)
        return np.asarray(lookup(ranks) + SIDES * overhang)

    def shrinkage(self) -> dict[str, FloatArray | float]:
        slide = self._reach.mean(axis=-1) / self._total
        return {"level": self._level, "margin": self.margin, "slide": slide}

    def _ends(self, z: FloatArray, t: FloatArray) -> FloatArray:
        t, level, error = t[:, None], self._level[:, None], self._level_error[:, None]
        bend = SIDES * (1 - 2 * level) / (6 * self._ess[:, None])
        # The skew term is a parabola in t. Held at its turning point, it never narrows a band.
        turn = np.where(bend < 0, error / np.maximum(-2 * bend, 1e-300), np.inf)
        distance = self._total * np.maximum(t * error + bend * (np.minimum(t, turn) ** 2 - 1), 0)
        if self._weighted:
            # A weighted share of the draws is skewed away from zero, and so never reaches it.
            room = self._total * np.hstack([level, 1 - level])
            distance = room * np.tanh(distance / room) * (1 - 1e-9)
        if self._reach.any():
            on_atom = np.isfinite(self.margin)[:, None]
            sliding = np.hypot(distance, self._reach * z[:, None])
            distance = np.where(on_atom, distance + self._reach, sliding)
        return np.asarray(np.floor(self._total * level + SIDES * distance))

    def _overhang(self, beyond: IntArray, z: FloatArray) -> FloatArray | float:
        """Tell how far a limit that is `beyond` ranks outside the sample lies from its end."""
        return np.inf

    def _rank_mcse(self, sample: Sample) -> FloatArray:
        """Read the standard error off the estimate's own 95% band."""
        z = np.full(len(self._rank), _Z95)
        inside = np.clip(self.ranks(z, z), 0, self._total - 1)
        # A band cut short by the end of the sample gives the gap per rank all the same.
        per_rank = np.diff(sample.order.at(inside))[:, 0] / np.maximum(np.diff(inside)[:, 0], 1)
        in_ranks = np.hypot(self._total * self._level_error, self._reach.mean(axis=-1))
        return np.asarray(per_rank * in_ranks)
