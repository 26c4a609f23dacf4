"""This module builds graphs for scipy.sparse.csgraph."""

import numpy as np
import scipy

from geo_risk.common.arrays import Floats, Ints


def graph_of(edges: Ints, weights: Floats, nodes: int) -> "scipy.sparse.csr_array":
    """Return a graph of so many nodes. Each row of `edges` has the two nodes of an edge."""
    # Before 1.17.1, SciPy's graph routines take only 32-bit indices.
    return scipy.sparse.csr_array((weights, edges.T.astype(np.int32)), shape=(nodes, nodes))
