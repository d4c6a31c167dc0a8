"""What a user could write with SciPy alone, to match two graphs by their edges."""

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.optimize import linear_sum_assignment, quadratic_assignment

import datasets

LARGEST_FOR_FAQ = 1200  # nodes; its time grows with their cube


def as_matrices(case: datasets.Case) -> tuple[list[np.ndarray], dict[int, int], dict[int, int]]:
    sides = [N.toarray() if sparse.issparse(N) else nx.to_numpy_array(N) for N in case[:2]]
    places = [range(len(A)) if sparse.issparse(N) else {u: a for a, u in enumerate(N)} for N, A in zip(case, sides)]
    truth, known = ({places[0][u]: places[1][v] for u, v in pairs.items()} for pairs in case[2:])
    return sides, truth, known


def _by_faq(A: np.ndarray, B: np.ndarray, known: dict[int, int]) -> dict[int, int]:
    """SciPy's Frank–Wolfe method, after isolated nodes are added to the smaller graph."""
    size = max(len(A), len(B))
    seeds = np.array(list(known.items()), int).reshape(-1, 2)
    padded = [np.pad(matrix, (0, size - len(matrix))) for matrix in (A, B)]
    found = quadratic_assignment(*padded, options={"maximize": True, "partial_match": seeds})
    return dict(enumerate(found.col_ind.tolist()))


def _by_known_neighbours(A: np.ndarray, B: np.ndarray, known: dict[int, int]) -> dict[int, int]:
    """Match nodes that have the most known neighbours in common, and break ties by degree."""
    rows = np.setdiff1d(np.arange(len(A)), list(known))
    columns = np.setdiff1d(np.arange(len(B)), list(known.values()))
    common = A[np.ix_(rows, list(known))] @ B[np.ix_(columns, list(known.values()))].T
    degree_gap = np.abs(np.log1p(A.sum(1)[rows, None]) - np.log1p(B.sum(1)[columns]))
    chosen_rows, chosen_columns = linear_sum_assignment(common - 0.1 * degree_gap, maximize=True)
    return dict(zip(rows[chosen_rows].tolist(), columns[chosen_columns].tolist()))


def accuracy(case: datasets.Case, largest_for_faq: float = LARGEST_FOR_FAQ) -> float:
    """The share of the test pairs that the baseline finds."""
    (A, B), truth, known = as_matrices(case)
    match = _by_faq if max(len(A), len(B)) <= largest_for_faq else _by_known_neighbours
    mapping = match(A, B, known)
    return float(np.mean([mapping.get(u) == v for u, v in truth.items()]))
