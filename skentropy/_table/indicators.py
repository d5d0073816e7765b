"""Indicator columns, read as the one category that they spell."""

import numpy as np

from skentropy._table.column import Column, Columns, joint_codes

_MEETINGS = 10  # that chance would give; unrelated flags avoid so many once in 20,000


def with_indicators_joined(columns: Columns) -> list[Column]:
    """Join flags of which no two show all four pairs of values. That loses nothing."""
    flags = [c for c in columns if c.n_levels == 2 and c.resolution is None]
    if len(flags) < 2:
        return list(columns)
    flags.sort(key=lambda c: (-c.counts.min(), c.codes.tobytes()))
    is_rarer = np.array([c.codes == c.counts.argmin() for c in flags], np.float32)
    meetings = is_rarer @ is_rarer.T
    counts = meetings.diagonal()
    # The rarer value of a majority's indicator covers all the others'.
    fit = (meetings == 0) | (meetings == np.minimum.outer(counts, counts))
    joined, is_left = list(columns), np.ones(len(flags), bool)
    while is_left.any():
        members, is_open = [], is_left.copy()
        while is_open.any():
            members.append(j := int(is_open.argmax()))
            is_left[j] = is_open[j] = False
            is_open &= fit[j]
        own, parts = counts[members], [flags[j] for j in members]
        if (own.sum() ** 2 - own @ own) / 2 > _MEETINGS * len(flags[0]):
            category = Column(joint_codes(parts) * 1.0, parts[0].label, True)
            joined = [*(column for column in joined if column not in parts), category]
    return joined
