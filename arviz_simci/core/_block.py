"""The core's entry point: one block of draws to bands, in two steps.

`Block` reads the draws. `Block.fields` needs only the critical value, which for a large family
is known once all of its blocks have been read.
"""

from collections.abc import Sequence

import numpy as np

from ._kept_ranks import Ladder
from ._measure import measure
from ._sample import Sample
from ._types import Array, FloatArray, Settings, Statistic
from .checks._flags import Flag
from .critical._band_vectors import compress
from .critical._corrections import closed_form
from .critical._solve import from_matrices, repaired_correlation
from .statistics._ranks import Lookup, band_ranks, limits, rank_mcse, steady_mcse
from .variance._estimators import LongRun

PUBLIC_FIELDS = ("estimate", "lower", "upper", "mcse", "ess", "critical_value", "flag")
#: Planning also reads the posterior sd, the variance's degrees of freedom, a ranked statistic's
#: level, an HDI's slide in levels per unit of z, the margin of an estimate on an atom, and a
#: quantile's error from a wide stretch of ranks, with their number.
FIELDS = (*PUBLIC_FIELDS, "sd", "dof", "level", "slide", "margin", "steady_mcse", "stretch")
_MOST_TERMS = 512


class Block:
    """What remains of (element, chain, draw) draws once they have been measured.

    Parameters
    ----------
    family_size
        The bands in each family that the block belongs to.
    families
        How many whole families of equal size the block holds; their critical values are found
        at once. Zero if the block is a part of a family.
    """

    def __init__(
        self,
        draws: FloatArray,
        lengths: Sequence[int],
        statistics: Sequence[Statistic],
        settings: Settings,
        family_size: int,
        families: int,
    ) -> None:
        sample = Sample(draws, lengths, ensemble=settings.ensemble)
        self._statistics, self._settings = statistics, settings
        self._usable, self._finite, self._first = sample.usable, sample.finite, sample.first
        self._sd = sample.sd
        self._fields: FloatArray | None = None
        self._rows: Array = np.empty((0, 0))
        self.bands = int(sample.usable.sum()) * len(statistics)
        self.repaired = False
        if not self.bands:
            self._fields = self._assemble(np.full(len(draws), np.nan), None)
            return
        order = sample.order(statistics)
        self._measures, sigma, columns = measure(sample, order, statistics, settings, family_size)
        if not settings.wald:
            self._measures.mcse = rank_mcse(self._measures, statistics, settings, order.at)
        self._steady = steady_mcse(self._measures, statistics, order.at)
        if families:
            z = self._critical_values(sigma, families)
            self._fields = self._assemble(np.repeat(z, len(draws) // families), order.at)
            del self._measures
            return
        if settings.correction == "exact":
            if sigma.left is sigma.right and sigma.left.shape[-1] <= _MOST_TERMS:
                columns = sigma.left
            self._rows = compress(columns.reshape(self.bands, -1))
        self._ladder = None
        if not settings.wald:
            extremes = closed_form(
                settings.correction, np.array([1, family_size]), settings.confidence
            )
            inner, outer = (
                band_ranks(self._measures, statistics, settings, np.full((len(self._sd), 1), z))
                for z in extremes * [1 - 1e-9, 1 + 1e-9]
            )
            self._ladder = Ladder(order, inner, outer, family_size)

    def take_rows(self) -> Array:
        """Hand over the (band, term) rows whose cosines are the correlations, and forget them."""
        rows, self._rows = self._rows, np.empty((0, 0))
        return rows

    def fields(self, z: float = np.nan) -> FloatArray:
        """Return (element, statistic, field) in the order of `FIELDS`."""
        if self._fields is not None:
            return self._fields
        lookup = self._ladder.at if self._ladder else None
        return self._assemble(np.full(len(self._usable), z), lookup)

    def _critical_values(self, sigma: LongRun, families: int) -> FloatArray:
        settings, per_element = self._settings, len(self._statistics)
        members = self._usable.reshape(families, -1).sum(axis=-1)
        z = closed_form(settings.correction, members * per_element, settings.confidence)
        if settings.correction == "exact":
            for count in np.unique(members[members > 0]):
                alike = members == count
                rows = slice(None) if alike.all() else np.repeat(alike, members)
                part = LongRun(sigma.left[rows], sigma.right[rows], 0)
                correlation, broken = repaired_correlation(part.matrices(int(alike.sum())))
                self.repaired |= bool(broken.any())
                z[alike] = from_matrices(correlation, settings.confidence, settings.seed)
        return np.where(members > 0, z, np.nan)

    def _assemble(self, z: FloatArray, lookup: Lookup | None) -> FloatArray:
        statistics, usable = self._statistics, self._usable
        out = np.full((len(usable), len(statistics), len(FIELDS)), np.nan)
        field = dict(zip(FIELDS, np.moveaxis(out, -1, 0), strict=True))
        if self.bands:
            measures = self._measures
            bounds = limits(measures, statistics, self._settings, z[usable, None], lookup)
            values = {
                "estimate": measures.estimate,
                "lower": bounds[..., 0],
                "upper": bounds[..., 1],
                "mcse": measures.mcse,
                "ess": measures.ess,
                "critical_value": z[usable, None],
                "flag": measures.flag | np.isinf(bounds).any(axis=-1) * int(Flag.OPEN_ENDED),
                "sd": self._sd[:, None],
                "dof": measures.dof,
                "level": measures.level,
                "slide": measures.reach.mean(axis=-1) / measures.total,
                "margin": measures.margin,
                "steady_mcse": self._steady[0],
                "stretch": self._steady[1],
            }
            for name, value in values.items():
                field[name][usable] = value
        if not usable.all():
            constant = self._finite & ~usable
            value = self._first[constant, None]
            estimate = np.where([statistic.kind == "sd" for statistic in statistics], 0, value)
            for name in ("estimate", "lower", "upper"):
                field[name][constant] = estimate
            field["mcse"][constant] = field["sd"][constant] = 0
            field["critical_value"][constant] = z[constant, None]
            field["flag"][constant] = int(Flag.CONSTANT)
            field["flag"][~self._finite] = int(Flag.NON_FINITE)
        return out
