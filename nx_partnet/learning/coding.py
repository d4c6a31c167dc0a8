"""Writing one network as a mixture of atoms, and the gradients of what is left over.

Atoms share one support, so each is a vector (`Space`). Once a network is aligned to that support it is a
vector too, and its loss is ``‖Σ weight_j · atom_j − target‖²`` plus a constant. A geodesic dictionary
aligns each atom to the mixture first; a linear one takes them as they are.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import nnls

from ..geometry.tangent import flatten
from ..geometry.transport import couple, pull
from ..model.blocks import dense
from ..model.checks import Array, Matrix
from ..model.network import PartitionedNetwork, assemble

_ROUNDS, _GAIN = 8, 1e-3  # of alternating, from the best start; the gain is relative
_PIVOTS = 100  # per atom; SciPy's default gives up where atoms are nearly equal


class Space:
    """Networks on one uniform support, as vectors whose Euclidean distance is the aligned networks' distance."""

    def __init__(self, networks: Sequence[PartitionedNetwork], sizes: Sequence[int]) -> None:
        first = networks[0]
        self.measures = [np.full(size, m.sum() / size) for size, m in zip(sizes, first.measures)]
        self.keys = sorted({key for network in networks for key in network.blocks})
        self._labelled = [i for i, labels in enumerate(first.labels) if labels is not None]
        self._axes = [*self.keys, *((i, None) for i in self._labelled)]
        self._shapes = [(sizes[i], first.labels[i].shape[1] if j is None else sizes[j]) for i, j in self._axes]
        self._cuts = np.cumsum([0] + [n * m for n, m in self._shapes])
        ones = [
            np.ones((size, labels.shape[1])) if labels is not None else None
            for size, labels in zip(sizes, first.labels)
        ]
        self.scales = flatten(self.measures, self.keys, {key: np.ones(1) for key in self.keys}, ones)

    def parts(self, vector: Array) -> list[Array]:
        return [vector[low:high].reshape(shape) for low, high, shape in zip(self._cuts, self._cuts[1:], self._shapes)]

    def network(self, vector: Array) -> PartitionedNetwork:
        parts = self.parts(vector / self.scales)
        labels = dict(zip(self._labelled, parts[len(self.keys) :]))
        return assemble(self.measures, dict(zip(self.keys, parts)), [labels.get(i) for i in range(len(self.measures))])

    def vector(self, P: PartitionedNetwork, couplings: Sequence[Matrix] | None = None) -> Array:
        """Return ``P`` as a vector, through couplings from this support. Without them, ``P`` must be on it already."""
        return flatten(self.measures, self.keys, *((P.blocks, P.labels) if couplings is None else pull(P, couplings)))

    def turn(self, vector: Array, couplings: Sequence[Array] | None, back: bool = False) -> Array:
        """Carry a vector along couplings of the support with itself; ``back`` is the adjoint."""
        if couplings is None:
            return vector
        maps = [(c.T if back else c) / m[0] for c, m in zip(couplings, self.measures)]
        parts = [
            maps[i] @ part if j is None else maps[i] @ part @ maps[j].T
            for (i, j), part in zip(self._axes, self.parts(vector))
        ]
        return np.concatenate([part.ravel() for part in parts])

    def bounds(self, networks: Sequence[PartitionedNetwork]) -> Array:
        """Return the least and the greatest value that the networks have in each block and label, as two vectors."""
        values = [
            [N.labels[i] if j is None else N.blocks.get((i, j), np.zeros(1)) for N in networks] for i, j in self._axes
        ]
        ends = np.array([(min(v.min() for v in part), max(v.max() for v in part)) for part in values]).reshape(-1, 2)
        return np.repeat(ends, np.diff(self._cuts), axis=0).T * self.scales


@dataclass
class Code:
    """One network's weights, and the alignments that go with them."""

    weights: Array
    turns: list[list[Array] | None]  # from the mixture to each atom; None leaves the atom as it is
    couplings: list[Matrix] | None = None  # from the mixture to the network
    target: Array | None = None
    loss: float = np.inf


def simplex_weights(atoms: Array, target: Array) -> Array:
    """The convex combination of rows that is nearest to the target.

    With ``D = atoms − target``, it is the non-negative least-squares solution of ``Dᵀ x = 0``, ``Σ x = 1``,
    rescaled to sum to 1.
    """
    gaps = atoms - target
    values, vectors = np.linalg.eigh(gaps @ gaps.T)
    root = np.sqrt(np.maximum(values, 0) / (values[-1] or 1) + 1e-14)[:, None] * vectors.T
    solution = nnls(np.vstack([root, np.ones(len(atoms))]), np.eye(len(atoms) + 1)[-1], maxiter=_PIVOTS * len(atoms))[0]
    return solution / solution.sum()


def turned(space: Space, atoms: Array, code: Code) -> Array:
    return np.array([space.turn(atom, turn) for atom, turn in zip(atoms, code.turns)])


def align_atoms(space: Space, atoms: Array, code: Code, seed: int) -> Code:
    """Make one step of the atoms' barycenter: align each to the mixture, or at first to the heaviest atom."""
    started = any(turn is not None for turn in code.turns)
    mixture = space.network(code.weights @ turned(space, atoms, code) if started else atoms[code.weights.argmax()])
    found = [couple(mixture, space.network(atom), turn, seed)[0] for atom, turn in zip(atoms, code.turns)]
    return replace(code, turns=[[dense(coupling) for coupling in couplings] for couplings in found])


def improve(
    space: Space, atoms: Array, P: PartitionedNetwork, code: Code, geodesic: bool, rounds: int, seed: int, search: bool
) -> Code:
    """Alternate between the alignments and the weights."""
    for done in range(rounds):
        code = align_atoms(space, atoms, code, seed) if geodesic else code
        aligned, before = turned(space, atoms, code), code.loss
        mixture = code.weights @ aligned
        couplings, loss = couple(space.network(mixture), P, code.couplings, seed, search and not done)
        target = space.vector(P, couplings)
        weights = simplex_weights(aligned, target)
        loss += float(((weights @ aligned - target) ** 2).sum() - ((mixture - target) ** 2).sum())
        code = Code(weights, code.turns, couplings, target, max(loss, 0.0))
        if done and code.loss > before * (1 - _GAIN):
            break
    return code


def encode(space: Space, atoms: Array, P: PartitionedNetwork, geodesic: bool, seed: int) -> Code:
    """Find a network's code from scratch. It starts from each atom and from their mean, and continues with the best."""
    starts = [
        Code(weights, [None] * len(atoms)) for weights in (*np.eye(len(atoms)), np.full(len(atoms), 1 / len(atoms)))
    ]
    codes = [improve(space, atoms, P, start, geodesic, 1, seed, True) for start in starts]
    return improve(space, atoms, P, min(codes, key=lambda code: code.loss), geodesic, _ROUNDS, seed, True)


def residual(space: Space, atoms: Array, code: Code) -> Array:
    return code.weights @ turned(space, atoms, code) - code.target


def atom_gradient(space: Space, codes: Sequence[Code], residuals: Array, j: int) -> Array:
    """Return the derivative of the summed losses in atom ``j``, with all alignments held fixed."""
    weights = np.array([code.weights[j] for code in codes])
    if all(code.turns[j] is None for code in codes):
        return 2 * weights @ residuals
    return 2 * weights @ np.array([space.turn(r, code.turns[j], back=True) for r, code in zip(residuals, codes)])


def update_atoms(space: Space, atoms: Array, codes: Sequence[Code], bounds: Array) -> Array:
    """Make projected gradient steps, one atom at a time, each with the longest step that is sure to descend."""
    atoms, residuals = atoms.copy(), np.array([residual(space, atoms, code) for code in codes])
    weights = np.array([code.weights for code in codes])
    for j in [*range(len(atoms))] * 2:
        if curvature := 2 * weights[:, j] @ weights[:, j]:
            move = np.clip(atoms[j] - atom_gradient(space, codes, residuals, j) / curvature, *bounds) - atoms[j]
            atoms[j] += move
            residuals += weights[:, j, None] * np.array([space.turn(move, code.turns[j]) for code in codes])
    return atoms
