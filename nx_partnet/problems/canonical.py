"""Puts two networks in a canonical order, so that their distance depends neither on names nor on which is first."""

import hashlib
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from ..model import hashing
from ..model.blocks import taken
from ..model.checks import Array, Matrix
from ..model.hashing import sort_key
from ..model.low_rank import SquaredDistances
from ..model.network import PartitionedNetwork, restrict, working_blocks
from ..model.surface import SurfaceDistances
from .distortion import Distortion
from .options import Options
from .solution import Solution, silent
from .transport import TransportProblem

_SIDES = {"source penalty": "target penalty", "target penalty": "source penalty"}


class Form(NamedTuple):
    network: PartitionedNetwork
    orders: list[Array]
    rank: tuple[int, int, bytes]  # the network with the lower one comes first


_FORMS = WeakKeyDictionary[PartitionedNetwork, Form]()


def _numbers(labels: Array) -> Array:
    if labels.ndim == 2:
        return labels
    codes = {value: zlib.crc32(ascii(sort_key(value)).encode()) for value in set(labels)}
    return np.array([[codes[value]] for value in labels], float)


def _form(P: PartitionedNetwork) -> Form:
    traits = [[m[:, None]] + ([] if x is None else [_numbers(x)]) for m, x in zip(P.measures, P.labels)]
    tables, digest = {}, hashlib.blake2b()
    for (i, j), block in working_blocks(P).items():
        if isinstance(block.factors, SquaredDistances | SurfaceDistances):
            traits[i].append(block.factors.points)
        else:
            tables[i, j] = block.matrix
    own = [np.hstack(part) for part in traits]
    colours = hashing.distinguishing([hashing.of_rows(hashing.coarse(part, 0)) for part in own], _keyed(tables))
    orders = [np.argsort(part, kind="stable") for part in colours]
    network = restrict(P, orders)
    for part in [*(x[order] for x, order in zip(own, orders)), *(network.blocks[key] for key in tables)]:
        for array in (part,) if isinstance(part, np.ndarray) else (part.data, part.indices, part.indptr):
            digest.update(np.ascontiguousarray(array).data)
    return Form(network, orders, (sum(P.sizes), int(np.concatenate(colours).sum()), digest.digest()))


def _keyed(tables: Mapping[tuple[int, int], Matrix]) -> dict[tuple[int, int], Matrix]:
    return {key: hashing.of_entries(table, hashing.coarse) for key, table in tables.items()}


def form_of(P: PartitionedNetwork) -> Form:
    """Return the network's canonical form, which is cached for as long as the network exists."""
    if (form := _FORMS.get(P)) is None:
        form = _FORMS[P] = _form(P)
    return form


class Frame:
    """A problem and its options in canonical form. It also converts the solution back."""

    def __init__(self, distortion: Distortion, options: Options) -> None:
        TransportProblem(distortion, options, silent)  # so that its errors speak of the networks in the user's order
        forms = [form_of(distortion.P), form_of(distortion.Q)]
        self._orders, self._swapped = [form.orders for form in forms], forms[1].rank < forms[0].rank
        P, Q = (form.network for form in (forms[::-1] if self._swapped else forms))
        self.distortion = Distortion(P, Q, self._there(distortion.costs))
        strengths = options.unbalanced and (options.unbalanced[::-1] if self._swapped else options.unbalanced)
        self.options = replace(options, init=options.init and self._there(options.init), unbalanced=strengths)

    def _there(self, matrices: Sequence[Matrix]) -> list[Matrix]:
        moved = [None if m is None else taken(m, rows, columns) for m, rows, columns in zip(matrices, *self._orders)]
        return [m if m is None or not self._swapped else _transposed(m) for m in moved]

    def _back(self, matrices: Sequence[Matrix]) -> list[Matrix]:
        turned = [_transposed(m) if self._swapped else m for m in matrices]
        return [taken(m, np.argsort(rows), np.argsort(columns)) for m, rows, columns in zip(turned, *self._orders)]

    def _match(self, match: Array, rows: Array, columns: Array) -> Array:
        result, at = np.full(rows.size, -1, np.int32), np.flatnonzero(match >= 0)
        own, theirs = (match[at], at) if self._swapped else (at, match[at])
        result[rows[own]] = columns[theirs]
        return result

    def restore(self, solution: Solution) -> Solution:
        chances, P, Q = solution.chances, self.distortion.P, self.distortion.Q
        if chances and self._swapped:  # they are shares of a row's mass
            inverses = [sparse.diags_array(np.divide(1, b, out=np.zeros_like(b), where=b > 0)) for b in Q.measures]
            chances = [sparse.diags_array(a) @ table @ b for a, table, b in zip(P.measures, chances, inverses)]
        names = _SIDES if self._swapped else {}
        return replace(
            solution,
            couplings=self._back(solution.couplings),
            chances=chances and self._back(chances),
            matches=solution.matches and list(map(self._match, solution.matches, *self._orders)),
            penalties={names.get(name, name): value for name, value in solution.penalties.items()},
        )


def _transposed(matrix: Matrix) -> Matrix:
    return np.ascontiguousarray(matrix.T) if isinstance(matrix, np.ndarray) else sparse.csr_array(matrix.T)
