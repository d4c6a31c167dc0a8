"""Times one call in a process of its own, which may be of another environment: python worker.py FILE

The file holds the pickled name of a call and its arguments, and is replaced by the result and the time.
"""

import pickle
import sys
import time
import warnings
from pathlib import Path

import numpy as np


def align(G, H, **options):
    import nx_partnet as pn

    return pn.align(G, H, **options).mapping


def graspologic(A, B, **options):
    from graspologic.match import graph_match

    found = graph_match(A, B, rng=0, **options)
    return dict(zip(found.indices_A.tolist(), found.indices_B.tolist()))


def pygmtools(A, B, solver):
    """With the Gaussian affinity of edges, as in its examples of graph isomorphism. That matrix has n⁴ entries."""
    import pygmtools as pygm

    (first, weights), (second, others) = (pygm.utils.dense_to_sparse(M.astype(np.float32)) for M in (A, B))
    sizes = np.array([len(A)]), np.array([len(B)])
    affinity = pygm.utils.build_aff_mat(
        None,
        weights,
        first,
        None,
        others,
        second,
        sizes[0],
        None,
        sizes[1],
        None,
        edge_aff_fn=pygm.utils.gaussian_aff_fn,
    )
    return dict(enumerate(pygm.hungarian(getattr(pygm, solver)(affinity, *sizes)).argmax(1).tolist()))


def main(path):
    warnings.simplefilter("ignore")
    name, warm_ups, arguments, options = pickle.loads(path.read_bytes())
    for own in warm_ups:
        globals()[name](*own)
    start = time.perf_counter()
    result = globals()[name](*arguments, **options)
    path.write_bytes(pickle.dumps((result, time.perf_counter() - start)))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
