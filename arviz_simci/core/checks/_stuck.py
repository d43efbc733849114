"""Whether a chain stands still."""

import numpy as np

from .._types import BoolArray
from ._evidence import Evidence


def stuck_chain(found: Evidence) -> BoolArray:
    """Tell whether a chain repeats one value for far longer than usual."""
    sample, alpha, draws = found.sample, found.alpha, found.sample.draws
    # A run under √n / 4 draws moves a mean by only a small part of its error.
    shortest = int(min(max(np.sqrt(sample.total) / 4, 8), draws.shape[-1]))
    probes = draws[..., :: max(shortest // 3, 1)]
    same = probes[..., 1:] == probes[..., :-1]
    suspect: BoolArray = (same[..., 1:] & same[..., :-1]).any(axis=(-2, -1))
    if not suspect.any():
        return suspect[:, None]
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
    return suspect[:, None]
