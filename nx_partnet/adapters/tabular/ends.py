"""Which two columns hold the ends of the edges: by their names, or else by their sharing a vocabulary."""

import itertools

from . import headings
from .frame import Frame, Sample

_CANDIDATES = 8  # columns; ends further to the right have to be named
_CLEAR = 3  # how many times more one pair of columns must share than another, to leave no doubt
_ENOUGH = 20  # rows; in fewer, two end columns can have no name in common by chance


def shared(first: Sample, second: Sample) -> float:
    """Jaccard's index of two vocabularies."""
    return len(first.distinct & second.distinct) / max(len(first.distinct | second.distinct), 1)


def _can_name(sample: Sample) -> bool:
    return bool(sample.distinct) and not sample.dated and (sample.whole or not sample.numeric)


def _loops(first: Sample, second: Sample) -> float:
    return sum(a == c for a, c in zip(first.cells, second.cells)) / len(first.cells)


def _like_ends(first: Sample, second: Sample) -> float:
    """Two columns that mostly agree, such as an index saved twice, are no ends."""
    return shared(first, second) * (_can_name(first) and _can_name(second) and _loops(first, second) < 1 / 2)


def _is_tree(children: Sample, parents: Sample) -> bool:
    """Trees, paths and rings are listed with a first column that counts."""
    pairs = list(zip(children.cells, parents.cells))[:-1]
    return parents.whole and parents.full and (all(p < c for c, p in pairs) or all(p == c + 1 for c, p in pairs))


def _doubt(cause: str, *pairs: tuple[int, int]) -> ValueError:
    return ValueError(f"{cause}; name the ends with {' or '.join(f'--columns {i + 1},{j + 1}' for i, j in pairs)}")


def _is_index(frame: Frame, column: int) -> bool:
    own, first, second = (frame.sample(column + step) for step in range(3))
    name = frame.title(column)
    if name is not None and (not name or headings.plain(name).startswith(("unnamed", "index"))):
        return True
    if name is not None and headings.is_index(name) and own.rising and len(own.distinct) == len(own.cells):
        return _can_name(first) and _can_name(second)
    return own.counts_rows and own.cells == first.cells


def _stands_before(frame: Frame, column: int) -> bool:
    """Whether a column is an index, a time or a layer, with the ends to its right."""
    if frame.width < column + 3:
        return False
    own, first, second = (frame.sample(column + step) for step in range(3))
    if not own.distinct or own.dated or headings.is_time(frame.title(column)) or _is_index(frame, column):
        return True
    here, there = shared(own, first), _like_ends(first, second)
    if not own.numeric or not there:
        return False
    if not first.numeric or not own.whole:
        return True
    # All three hold integers, and so can share some by chance.
    if own.counts_rows and frame.size > 3:
        return not _is_tree(own, first)
    nodes = [len(sample.distinct) for sample in (first, second)]
    timed = own.unix or (own.rising and len(own.distinct) > max(nodes))
    weighted = frame.width > column + 3 and not frame.sample(column + 3).unix  # layer, ends and weight
    layered = weighted and max(own.distinct) <= len(own.distinct) <= min(nodes) / 2
    if layered and not timed and there <= here:
        raise _doubt(f"column {column + 1} may hold layers or nodes", (column + 1, column + 2), (column, column + 1))
    return there > _CLEAR * here if timed else layered


def _by_name(frame: Frame) -> tuple[int, int] | None:
    for i, j in headings.paired(frame.header):
        timed = headings.is_time(frame.header[i]) or frame.sample(i).dated  # as in start and end
        if not timed and ({i, j} == {0, 1} or (_can_name(frame.sample(i)) and _can_name(frame.sample(j)))):
            return i, j
    return None


def _further_apart(frame: Frame, first: int) -> tuple[int, int] | None:
    """The first two columns have no name in common. Either the graph has two sides, or the ends are elsewhere."""
    for i, j in itertools.combinations(range(first, min(frame.width, first + _CANDIDATES)), 2):
        a, c = frame.sample(i), frame.sample(j)
        if not _like_ends(a, c):
            continue
        skipped = frame.sample(first + (i == first))
        typed = frame.titled or skipped.numeric or len(skipped.distinct) < len(skipped.cells)
        if i <= first + 1 and not a.numeric and typed:
            return i, j  # text is not shared by chance
        if j == first + 2 and typed and not skipped.numeric and len(skipped.distinct) <= len(a.distinct | c.distinct):
            return i, j  # numbered nodes, with a type before or between them
        if shared(a, c) > 1 / 2 and 2 * min(len(a.distinct), len(c.distinct)) >= _ENOUGH:
            raise _doubt(f"columns {first + 1} and {first + 2} have no name in common", (i, j), (first, first + 1))
    return None


def find(frame: Frame) -> tuple[int, int]:
    if named := _by_name(frame):
        return named
    first = next(column for column in itertools.count() if not _stands_before(frame, column))
    apart = frame.width > 2 and not shared(frame.sample(first), frame.sample(first + 1))
    return (_further_apart(frame, first) if apart else None) or (first, first + 1)
