"""z* for large families that a few factors dominate, by sampling in two phases.

The factors alone nearly decide whether a vector leaves the box. So a cheap forecast is made for
many Sobol points in the factors' space, and the costly projection on every band is spent mostly
on the points that are in doubt. Weights undo that choice: a poor forecast costs time only.
"""

import numpy as np
from scipy import special

from .._types import Array, FloatArray, IntArray
from ._band_vectors import ROWS_AT_ONCE, WANTED_ERROR, Mapper, scan, unit_rows
from ._corrections import closed_form, exact_range
from ._small_family import normal_points

_POINTS, _AXES, _PROBES, _PILOT = 2**15, 32, 192, 256
FEWEST_SAMPLES = 1536
_MOST_SAMPLES = 2**17
# This share of the samples ignores the forecast, to find out where it is wrong.
_BLIND_SHARE = 1 / 3


class Screen:
    """A forecast fitted to a pilot: `guess` is its z*, and `needed` the samples that it expects."""

    def __init__(
        self, rows: Array, confidence: float, seed: int, rng: np.random.Generator, mapper: Mapper
    ) -> None:
        self._rows, self._alpha, self._rng, self._mapper = rows, 1 - confidence, rng, mapper
        self._bounds = exact_range(len(rows), confidence)
        self._axes, probes = _axes(rows)
        self._points = normal_points(_POINTS, _AXES, seed)[: len(self._axes)]
        rough = _rough_maxima(probes @ self._axes.T, self._points, len(rows))
        tail = np.linspace(0, min(3 * self._alpha, 1), _PILOT + 2)[1:-1]
        pilot = np.argsort(-rough)[(tail * _POINTS).astype(int)]
        largest = self._largest(pilot)
        line = np.linalg.lstsq(np.vander(rough[pilot].astype(float), 2), largest)[0]
        forecast = np.polyval(line, rough)
        # The scale of a logistic law with the residuals' variance.
        scale = max(0.55 * np.std(largest - forecast[pilot]), 0.005)
        noise = scale * rng.logistic(size=_POINTS)
        self.guess = float(np.clip(np.quantile(forecast + noise, confidence), *self._bounds))
        self._exit = special.expit((forecast - self.guess) / scale)
        doubt = np.sqrt(self._exit * (1 - self._exit)) + 1e-12
        self._rate = _BLIND_SHARE + (1 - _BLIND_SHARE) * doubt / doubt.mean()
        self._error = min(WANTED_ERROR, 0.05 * self._alpha)
        self.needed = float(np.mean(doubt**2 / self._rate) / self._error**2)

    def solve(self) -> float:
        """Sample until the chance of leaving the box is known well enough."""
        cumulative = np.cumsum(self._rate) / self._rate.sum()
        picks, largest = np.empty(0, dtype=int), np.empty(0)
        needed = self.needed
        while True:
            count = int(np.clip(1.1 * needed - len(picks), FEWEST_SAMPLES, 2**13))
            new = np.searchsorted(cumulative[:-1], (np.arange(count) + self._rng.random()) / count)
            picks, largest = np.r_[picks, new], np.r_[largest, self._largest(new)]
            weights, forecast = 1 / self._rate[picks], self._exit[picks]
            # The forecast's mean over all points is known, so it serves as a control variate.
            target = self._alpha - self._exit.mean() + np.mean(weights * forecast)
            order = np.argsort(-largest)
            z = np.interp(target, np.cumsum(weights[order]) / len(picks), largest[order])
            needed = np.var(weights * ((largest > z) - forecast)) / self._error**2
            if len(picks) >= min(needed, _MOST_SAMPLES):
                return float(np.clip(z, *self._bounds))

    def _largest(self, picks: IntArray) -> FloatArray:
        """Complete the picked points with fresh noise, and project them on every band."""
        vectors = self._rng.standard_normal((len(picks), self._rows.shape[1]), dtype=np.float32)
        vectors += (self._points[:, picks].T - vectors @ self._axes.T) @ self._axes
        return scan(self._rows, vectors, self._mapper)[0]


def _axes(rows: Array) -> tuple[FloatArray, FloatArray]:
    """Choose orthonormal (axis, term) factors, and the (probe, term) rows that stand for all.

    Half are the principal axes of some rows. The rest serve the rows that those explain least,
    such as a noise scale's among a thousand fitted values.
    """
    probes = unit_rows(rows[np.random.default_rng(0).permutation(len(rows))[:_PROBES]])
    leading = np.linalg.eigh(probes @ probes.T).eigenvectors[:, ::-1][:, : _AXES // 2]
    principal = np.linalg.qr(probes.T @ leading).Q
    explained = [
        np.square(unit_rows(rows[at : at + ROWS_AT_ONCE]) @ principal).sum(axis=-1)
        for at in range(0, len(rows), ROWS_AT_ONCE)
    ]
    odd = unit_rows(rows[np.argsort(np.concatenate(explained))[: _AXES // 2]])
    return np.linalg.qr(np.hstack([principal, odd.T])).Q.T, np.vstack([probes, odd])


def _rough_maxima(loadings: FloatArray, points: FloatArray, bands: int) -> FloatArray:
    """Add to each probe's factor part the usual largest value of what the factors leave over."""
    rest = np.sqrt(np.maximum(1 - np.vecdot(loadings, loadings), 0))[:, None]
    rest *= float(closed_form("sidak", bands, 0.5))
    maxima = []
    for at in range(0, points.shape[1], 1024):
        projected = np.abs(loadings @ points[:, at : at + 1024])
        maxima.append(np.add(projected, rest, out=projected).max(axis=0))
    return np.concatenate(maxima)
