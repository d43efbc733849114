"""The reasons not to trust a band."""

from enum import IntFlag


class Flag(IntFlag):
    """The bits of the `flag` field. Stored results hold these values: add, never renumber."""

    FEW_EFFECTIVE_DRAWS = 1
    FEW_TAIL_DRAWS = 2
    CHAINS_DISAGREE = 4
    STUCK_CHAIN = 8
    DIVERGENCES = 16
    HEAVY_TAILS = 32
    UNSEEN_EVENT = 64
    OPEN_ENDED = 128
    CONSTANT = 256
    NON_FINITE = 512
    HDI_JUMPS = 1024
    NEGATIVE_VARIANCE = 2048
    TIED_QUANTILE = 4096


def flag_names(flags: int) -> list[str]:
    """Spell out a sum of bits."""
    return [str(flag.name).lower() for flag in Flag if flags & flag]
