"""Finds the two columns that hold the ends of the edges, by their names or else by their common values."""

import itertools

from . import headings
from .frame import Frame, Sample

_CANDIDATES = 8  # columns; ends further to the right have to be named
_CLEAR = 3  # how many times more one pair of columns must share than another, to leave no doubt
_ALIKE = 0.1  # the share of their names that two end columns have in common, at least, even in samples
_ENOUGH = 20  # rows; in fewer, two end columns can have no name in common by chance


def shared(first: Sample, second: Sample) -> float:
    """Return the Jaccard index of the two columns' sets of values."""
    return len(first.distinct & second.distinct) / max(len(first.distinct | second.distinct), 1)


def _can_name(sample: Sample) -> bool:
    return bool(sample.distinct) and not sample.dated and (sample.whole or not sample.numeric)


def _loops(first: Sample, second: Sample) -> float:
    return sum(a == c for a, c in zip(first.cells, second.cells)) / len(first.cells)


def _like_ends(first: Sample, second: Sample) -> float:
    """Rate how much two columns look like ends. Two that mostly agree, such as an index saved twice, do not."""
    return shared(first, second) * (_can_name(first) and _can_name(second) and _loops(first, second) < 1 / 2)


def _is_tree(children: Sample, parents: Sample) -> bool:
    """Whether the columns list a tree, a path or a ring, whose first column counts up as an index would."""
    pairs = list(zip(children.cells, parents.cells))[:-1]
    return parents.whole and parents.full and (all(p < c for c, p in pairs) or all(p == c + 1 for c, p in pairs))


def _doubt(cause: str, *pairs: tuple[int, int]) -> ValueError:
    return ValueError(f"{cause}; name the ends with {' or '.join(f'--columns {i + 1},{j + 1}' for i, j in pairs)}")


def is_unnamed(title: str | None) -> bool:
    """Whether a title is one that pandas gives to its index."""
    return title is not None and (not title or headings.plain(title).startswith(("unnamed", "index")))


def _is_index(frame: Frame, column: int) -> bool:
    own, first, second = (frame.sample(column + step) for step in range(3))
    name = frame.title(column)
    if is_unnamed(name):
        return True
    if name is not None and headings.is_index(name) and own.rising and len(own.distinct) == len(own.cells):
        return _can_name(first) and _can_name(second)
    return own.counts_rows and own.cells == first.cells


def _numbers_groups(sample: Sample) -> bool:
    """Whether a column counts from 0 or 1 without a gap, and gives each number to several rows."""
    if not sample.whole or 2 * len(sample.distinct) > len(sample.cells):
        return False
    return min(sample.distinct) in (0, 1) and max(sample.distinct) - min(sample.distinct) < len(sample.distinct)


def _is_layer(own: Sample, first: Sample, second: Sample) -> bool:
    """Whether a column is a layer. As an end it would give loops and repeated edges, unlike the next two columns."""
    if not (own.rising and _numbers_groups(own)) or _loops(first, second) or _like_ends(first, second) < _ALIKE:
        return False
    if _CLEAR * len(first.distinct) < len(second.distinct):
        return False
    rows = list(zip(own.cells, first.cells, second.cells))
    if len(set(rows)) < len(rows) or len({row[:2] for row in rows}) == len(rows):
        return False
    return _loops(own, first) > 0 or _like_ends(first, second) > _CLEAR * shared(own, first)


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
    if not frame.titled and _is_layer(own, first, second):
        return True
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
    """Look for the ends in other columns, when the first two have no name in common and may not be bipartite."""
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


def _has_relation_between(frame: Frame) -> bool:
    """Whether rows without a header are a head, a relation and a tail, or two nodes with a layer after each."""
    if frame.titled or frame.width < 3:
        return False
    head, middle, tail = map(frame.sample, range(3))
    if frame.width in (4, 5):
        is_layer = (
            _numbers_groups(middle) and _numbers_groups(frame.sample(3)) and _loops(middle, frame.sample(3)) > 1 / 2
        )
        return is_layer and _like_ends(head, tail) > shared(head, middle)
    if frame.width > 3 or not (_can_name(head) and _can_name(tail)):
        return False
    if len(middle.distinct) >= min(len(head.distinct), len(tail.distinct)) or shared(middle, tail) > 1 / 2:
        return False
    alike, instead = _like_ends(head, tail), shared(head, middle)
    if not tail.numeric:
        if instead or middle.numeric or alike:
            return False  # the names tell by themselves
        if 2 * len(middle.distinct) > min(len(head.distinct), len(tail.distinct)):
            raise _doubt("column 2 may hold nodes or relations", (0, 2), (0, 1))
        return True
    if not middle.whole or head.counts_rows or 2 * len(middle.distinct) > len(head.distinct | tail.distinct):
        return False
    if alike > max(_CLEAR * instead, _ALIKE) and 2 * len(tail.distinct) > len(head.distinct):
        return True
    if alike > max(instead, 1 / 2) and frame.size >= _ENOUGH:
        raise _doubt("column 2 may hold nodes or relations", (0, 2), (0, 1))
    return False


def _check_no_weights(frame: Frame, first: int) -> None:
    """Raise an error if one of the two columns holds weights, as in a table of nodes and their values."""
    start, end = frame.sample(first), frame.sample(first + 1)
    called = any(headings.plain(frame.title(c) or "") in headings.WEIGHTS for c in (first, first + 1))
    measured = end.numeric and not end.whole and (start.whole or not start.numeric)
    if (called and (start.numeric or end.numeric)) or measured:
        raise ValueError(f"column {first + 1} or {first + 2} holds weights, so no two columns hold the ends of edges")


def find(frame: Frame) -> tuple[int, int]:
    if named := _by_name(frame):
        return named
    first = next(column for column in itertools.count() if not _stands_before(frame, column))
    if first == 0 and _has_relation_between(frame):
        return 0, 2
    apart = frame.width > 2 and not shared(frame.sample(first), frame.sample(first + 1))
    if apart and (pair := _further_apart(frame, first)):
        return pair
    _check_no_weights(frame, first)
    return first, first + 1
