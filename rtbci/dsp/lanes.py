"""Kernels run a loop over channels in the vector unit only in whole groups of them."""

LANES = 8


def in_whole_lanes(count: int) -> int:
    return -(-count // LANES) * LANES
