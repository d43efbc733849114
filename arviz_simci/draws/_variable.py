"""One model variable, and how to read it a piece at a time."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import prod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

# Copying this many draws at a time keeps both sides of a transposition in the cache.
_TILE = 128
_SCAN_CELLS = 2**23


class Piece(NamedTuple):
    """A box of elements that is also the run from `start` to `stop` in their flat order."""

    box: tuple[slice, ...]
    start: int
    stop: int


@dataclass(eq=False)
class Variable:
    """The draws of one variable. Of `sample_dims`, the last is time and the rest are chains."""

    name: Hashable
    values: Any  # an xarray Variable, whose type parameters differ between releases
    sample_dims: tuple[Hashable, ...]
    #: The variable that this one is an element of, as `beta[1]` of a table is; else its own name.
    family: Hashable = None
    #: The real draws in each chain, before any padding.
    lengths: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        sizes = dict(zip(self.values.dims, self.values.shape, strict=True))
        self.dims = tuple(dim for dim in sizes if dim not in self.sample_dims)
        self.shape = tuple(sizes[dim] for dim in self.dims)
        self.size = prod(self.shape)
        self.chains = prod(sizes[dim] for dim in self.sample_dims[:-1])
        self.draws = sizes[self.sample_dims[-1]]
        self.cells = self.chains * self.draws

    @cached_property
    def on_dask(self) -> bool:
        """Whether the values are a Dask array."""
        return self.values.chunks is not None

    @cached_property
    def lazy(self) -> bool:
        """Whether the values have yet to be read or computed."""
        return self.on_dask or not getattr(self.values, "_in_memory", True)

    def cut(self, values: Any, lengths: tuple[int, ...]) -> "Variable":
        """Return this variable with fewer chains or draws."""
        return replace(self, values=values, lengths=lengths)

    def pieces(self, most: int) -> Iterator[Piece]:
        """Cut the elements, in order, into boxes of at most `most`."""
        if self.size <= most:
            yield Piece((), 0, self.size)
            return
        axis = next(at for at in range(len(self.shape)) if prod(self.shape[at + 1 :]) <= most)
        inner, length = prod(self.shape[axis + 1 :]), self.shape[axis]
        step = most // inner
        # A stored chunk that is cut in two is read twice.
        if (chunk := self._chunk(self.dims[axis])) < step:
            step -= step % chunk
        for row, outer in enumerate(np.ndindex(self.shape[:axis])):
            for first in range(0, length, step):
                last = min(first + step, length)
                box = (*(slice(at, at + 1) for at in outer), slice(first, last))
                yield Piece(box, (row * length + first) * inner, (row * length + last) * inner)

    def single(self, index: int) -> Piece:
        """Return the piece that is one element."""
        box = tuple(slice(at, at + 1) for at in np.unravel_index(index, self.shape))
        return Piece(box, index, index + 1)

    def read(self, piece: Piece) -> Any:
        """Return a piece as (*chains, draw, *elements): a view, a fresh read or a Dask array."""
        box = dict(zip(self.dims, piece.box, strict=False))
        index = tuple(box.get(dim, slice(None)) for dim in self.values.dims)
        values = self._fetch(self.values[index]) if self.lazy else self.values.values[index]
        order = (*self.sample_dims, *self.dims)
        return values.transpose([self.values.dims.index(dim) for dim in order])

    def block(self, piece: Piece | None = None) -> NDArray[np.float64]:
        """Return a piece, or everything, as (element, chain, draw)."""
        values = np.asarray(self.read(piece or Piece((), 0, self.size)))
        return as_block([values.reshape(self.chains, self.draws, -1)])

    def element(self, index: int) -> NDArray[np.float64]:
        """Return the real draws of one element, pooled."""
        values = self.block(self.single(index))[0]
        return np.asarray(values[np.arange(self.draws) < np.array(self.lengths)[:, None]])

    def written_lengths(self) -> NDArray[np.int64]:
        """Find, for each chain, the last draw at which any element is not NaN."""
        lengths = np.full(self.chains, self.draws)
        if self.values.dtype.kind != "f":
            return lengths
        corner = {dim: slice(1) for dim in self.dims} | {self.sample_dims[-1]: slice(-1, None)}
        if not np.isnan(self.values.isel(corner).values).any():
            return lengths
        written = np.zeros((self.chains, self.draws), dtype=bool)
        for piece in self.pieces(max(_SCAN_CELLS // self.cells, 1)):
            missing = np.isnan(np.asarray(self.read(piece))).reshape(*written.shape, -1)
            written |= ~missing.all(axis=-1)
            if written[:, -1].all():
                break
        return np.asarray((written * np.arange(1, self.draws + 1)).max(axis=-1))

    def _fetch(self, part: Any) -> Any:
        """Read part of a lazy variable. Zarr unpacks many chunks at once, so ask for few."""
        time, spans = self.sample_dims[-1], prod(self._chunk(dim) for dim in self.dims)
        if self.on_dask or spans * self.cells <= _SCAN_CELLS:
            return part.data
        chunk = self._chunk(time)
        step = max(_SCAN_CELLS // (2 * spans * self.chains * chunk), 1) * chunk
        slabs = [part.isel({time: slice(at, at + step)}).data for at in range(0, self.draws, step)]
        return np.concatenate(slabs, axis=part.get_axis_num(time))

    def _chunk(self, dim: Hashable) -> int:
        if self.on_dask:
            return int(self.values.chunksizes[dim][0])
        return int(self.values.encoding.get("preferred_chunks", {}).get(dim, 1)) if self.lazy else 1


def as_block(arrays: Sequence[NDArray[Any]]) -> NDArray[np.float64]:
    """Copy (chain, draw, element) arrays side by side into one (element, chain, draw) block."""
    chains, draws, _ = arrays[0].shape
    block = np.empty((sum(array.shape[-1] for array in arrays), chains, draws))
    start = 0
    for array in arrays:
        target = block[start : start + array.shape[-1]]
        start += len(target)
        step = max(_TILE, 2**15 // (chains * len(target)))
        for at in range(0, draws, step):
            target[..., at : at + step] = array[:, at : at + step].transpose(2, 0, 1)
    return block
