"""Finds similar texts by the runs of characters that they share, and similar sets by their members."""

import re
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ...model.checks import Array
from ...model.couplings import candidates

_NEAREST = 8  # for each text of either network; the rest count as sharing nothing
_WORK, _WORK_PER_TEXT = 3e7, 1500  # products in the search; the commonest runs are left out of it to stay within either
_TEXTS_AT_ONCE, _PAIRS_AT_ONCE = 2000, 200_000
_SEPARATORS = re.compile(r"[\W_]+")


def profiles(texts: Sequence[Array]) -> list[sparse.csr_array]:
    """For each side, return unit TF-IDF vectors of the runs of 2 to 4 characters, ignoring case and accents."""
    from sklearn.feature_extraction.text import TfidfVectorizer

    words = [_SEPARATORS.sub(" ", text).strip().casefold() or "_" for side in texts for text in side]
    counter = TfidfVectorizer(analyzer="char_wb", ngram_range=(2, 4), strip_accents="unicode", dtype=np.float32)
    table = sparse.csr_array(counter.fit_transform([*words, "_"]))  # the last keeps the vocabulary from being empty
    return [table[: len(texts[0])], table[len(texts[0]) : -1]]


def set_profiles(sets: Sequence[Array]) -> list[sparse.csr_array]:
    """For each side, return unit TF-IDF vectors of the sets' members, so that a rare member counts for more."""
    from sklearn.feature_extraction.text import TfidfVectorizer

    counter = TfidfVectorizer(analyzer=lambda members: sorted(map(repr, members)), dtype=np.float32)
    table = sparse.csr_array(counter.fit_transform([members for side in sets for members in side]))
    return [table[: len(sets[0])], table[len(sets[0]) :]]


def _nearest(x: sparse.csr_array, y: sparse.csr_array) -> tuple[Array, Array]:
    runs = sparse.csr_array(y.T)
    found = [candidates(x[a : a + _TEXTS_AT_ONCE] @ runs, _NEAREST) for a in range(0, x.shape[0], _TEXTS_AT_ONCE)]
    columns, values = map(np.vstack, zip(*found))
    return np.nonzero(values)[0], columns[values > 0]


def resemblances(x: sparse.csr_array, y: sparse.csr_array) -> tuple[Array, Array, Array]:
    """Return the pairs of profiles that are among each other's nearest, as rows, columns and cosines."""
    n, m = x.shape[0], y.shape[0]
    work = np.prod([np.bincount(side.indices, minlength=x.shape[1]) for side in (x, y)], axis=0)
    order = np.argsort(work, kind="stable")
    rare = np.sort(order[work[order].cumsum() <= max(_WORK, _WORK_PER_TEXT * max(n, m))])
    (a, b), (d, c) = _nearest(x[:, rare], y[:, rare]), _nearest(y[:, rare], x[:, rare])
    rows, columns = np.divmod(np.unique(np.concatenate([a * m + b, c.astype(np.int64) * m + d])), m)
    some = [slice(start, start + _PAIRS_AT_ONCE) for start in range(0, rows.size, _PAIRS_AT_ONCE)]
    return rows, columns, np.concatenate([[], *((x[rows[part]] * y[columns[part]]).sum(1) for part in some)])
