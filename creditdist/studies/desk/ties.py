"""Which obligors groups and guarantees tie together."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from creditdist.arrays import Ints


def circles_of(group: Ints, borrower: Ints, guarantor: Ints) -> Ints:
    """By obligor, a number that it shares with all who are tied to it. `group` is −1 for none."""
    size, member = len(group), np.flatnonzero(group >= 0)
    # Each group is a further node.
    ends = np.append(member, borrower), np.append(size + group[member], guarantor)
    ties = sparse.csr_array((np.ones(len(ends[0])), ends), shape=(size + group.max(initial=-1) + 1,) * 2)
    return np.asarray(csgraph.connected_components(ties, directed=False)[1][:size])
