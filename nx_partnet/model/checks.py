"""The one place where input is checked. Each function returns a clean copy or names what is wrong."""

import importlib
import inspect
import math
import warnings
from collections.abc import Collection, Hashable, Sequence
from numbers import Integral, Real
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .indexed import in_order

Array = NDArray[Any]
Matrix = Any  # a NumPy array or a SciPy CSR array
Seed = int | np.random.Generator | np.random.RandomState | None

LARGEST_VALUE = 1e150  # squares must fit in float64
SAME_MASS = 1e-6  # masses that differ by less than this share are equal; it allows for float32
_SEEDS = 2**31  # networkx and scikit-learn take these


def numbers(values: Any, what: str) -> Array:
    """Return a new C-ordered float64 array of finite values."""
    if np.ma.is_masked(values):
        raise ValueError(f"{what} has masked entries; fill or drop them")
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{what} is not a rectangular array of numbers") from error
    if array.dtype.kind not in "biuf":
        for value in array.flat:
            if not isinstance(value, Real | np.bool_):
                shown = value.item() if isinstance(value, np.generic) else value
                raise ValueError(f"{what} must hold real numbers, but holds {shown!r}")
    array = np.array(array, dtype=np.float64, order="C")
    if array.size and not np.abs(array).max() <= LARGEST_VALUE:
        if np.isfinite(array).all():
            raise ValueError(f"{what} has values beyond {LARGEST_VALUE:g}; rescale it")
        raise ValueError(f"{what} holds NaN or infinity; fill or drop those values")
    return array


def matrix(values: Any, what: str, shape: tuple[int, int] | None = None) -> Matrix:
    """Return a new float64 array, or a new CSR array whose entries are sorted, distinct and not zero."""
    if sparse.issparse(values) and values.ndim == 2:
        entries = values if values.format == "csr" else values.tocoo()
        data = numbers(entries.data, what)
        if values.format == "csr":
            result = sparse.csr_array((data, values.indices.copy(), values.indptr.copy()), values.shape)
        else:
            result = sparse.csr_array((data, (entries.row, entries.col)), values.shape)
        result.sum_duplicates()
        result.eliminate_zeros()
        if max(result.nnz, *result.shape) < 2**31:
            result.indices = result.indices.astype(np.int32, copy=False)
            result.indptr = result.indptr.astype(np.int32, copy=False)
    else:
        result = numbers(values, what)
    if result.ndim != 2:
        raise ValueError(f"{what} must be a matrix, but has shape {result.shape}")
    if shape is not None and result.shape != shape:
        raise ValueError(f"{what} has shape {result.shape}, but the lengths of the measures require {shape}")
    return result


def weights(values: Any, what: str, length: int | None = None) -> Array:
    """Return a vector with no negative entry and a positive sum."""
    array = numbers(values, what)
    if array.ndim != 1:
        raise ValueError(f"{what} must be a vector, but has shape {array.shape}")
    if length is not None and array.size != length:
        raise ValueError(f"{what} has length {array.size}, but {length} values are needed")
    if array.size == 0:
        raise ValueError(f"{what} is empty")
    if array.min() < 0:
        raise ValueError(f"{what} is negative at position {array.argmin()}")
    if array.max() == 0:
        raise ValueError(f"{what} is zero everywhere")
    return array


def labels(values: Any, what: str, length: int) -> Array:
    """Return numbers or vectors as an (n, d) float array, and anything else as a vector of categories."""
    if sparse.issparse(values):
        values = values.toarray()
    if not (isinstance(values, np.ndarray) and values.dtype.kind in "biuf"):
        values = values.to_numpy() if hasattr(values, "to_numpy") else values
        values = [value.item() if isinstance(value, np.generic) else value for value in values]
    if len(values) != length:
        raise ValueError(f"{what} has length {len(values)}, but there are {length} elements")
    if isinstance(values, np.ndarray) or all(_is_numeric(value) for value in values):
        array = numbers(values, what)
        if array.ndim > 2:
            raise ValueError(f"{what} must hold a number or a vector per element")
        return array.reshape(length, -1)
    for value in values:
        if value is None or not isinstance(value, Hashable) or value != value:
            raise ValueError(f"{what} holds {value!r}, which is neither a number, a vector nor a category")
    return np.fromiter(values, dtype=object, count=length)


def _is_numeric(value: Any) -> bool:
    if isinstance(value, list | tuple | np.ndarray):
        return all(type(part) is float or isinstance(part, Real | np.bool_) for part in value)
    return isinstance(value, Real)


def names(values: Any, what: str, length: int) -> Sequence[Hashable]:
    """Return distinct hashable names."""
    if not isinstance(values, range):
        values = tuple(values.tolist() if isinstance(values, np.ndarray) else values)
        try:
            repeats = len(values) - len(set(values))
        except TypeError as error:
            raise TypeError(f"{what} must be hashable") from error
        if repeats:
            raise ValueError(f"{what} must be distinct, but {repeats} of them are repeated")
    if len(values) != length:
        raise ValueError(f"{what} has {len(values)} names for {length} elements")
    return values


def per_partition(values: Any, what: str, k: int) -> list[Any]:
    """Return a list with an entry or None for each partition, from a list or from ``{partition: entry}``."""
    if values is None:
        return [None] * k
    if isinstance(values, dict):
        if unknown := [key for key in values if key not in range(k)]:
            raise ValueError(f"{what} names partition {unknown[0]!r}, but partitions are 0 to {k - 1}")
        return [values.get(i) for i in range(k)]
    if not isinstance(values, list | tuple) or len(values) != k:
        raise ValueError(f"{what} must be a list with one entry for each of the {k} partitions")
    return list(values)


Names = Sequence[tuple[Sequence[Hashable], Sequence[Hashable]]]


def matrices(values: Any, what: str, shapes: Sequence[tuple[int, int]], names: Names = ()) -> list[Matrix]:
    """Return a matrix or None for each partition. A lone matrix is the first. A DataFrame is matched by ``names``."""
    if getattr(values, "ndim", None) == 2:
        values = {0: values}
    given = per_partition(values, what, len(shapes))
    given = [in_order(value, what, *both) for value, both in zip(given, names)] or given
    return [
        None if value is None else matrix(value, f"{what} for partition {i}", shapes[i])
        for i, value in enumerate(given)
    ]


def couplings(values: Any, what: str, shapes: Sequence[tuple[int, int]], names: Names = ()) -> list[Matrix]:
    """Return a matrix with no negative entry for every partition."""
    result = matrices(values, what, shapes, names)
    for i, coupling in enumerate(result):
        if coupling is None:
            raise ValueError(f"{what} has no matrix for partition {i}")
        if coupling.min() < 0:
            raise ValueError(f"{what} for partition {i} has a negative entry")
    return result


def number(value: Any, what: str, low: float = 0.0, high: float = math.inf, ends: str = "()") -> float:
    """Return a real number that lies in an interval, whose ``ends`` are written as in ``"(]"``."""
    if not isinstance(value, Real) or isinstance(value, bool):
        raise TypeError(f"{what} must be a number, not {value!r}")
    x = float(value)
    if not ((x >= low if ends[0] == "[" else x > low) and (x <= high if ends[1] == "]" else x < high)):
        raise ValueError(f"{what} must lie in {ends[0]}{low:g}, {high:g}{ends[1]}, but is {value!r}")
    return x


def count(value: Any, what: str, least: int = 1) -> int:
    if not isinstance(value, Integral) or isinstance(value, bool):
        raise TypeError(f"{what} must be a whole number, not {value!r}")
    if int(value) < least:
        raise ValueError(f"{what} must be at least {least}, but is {value}")
    return int(value)


def choice(value: Any, what: str, allowed: Collection[Any]) -> Any:
    if not isinstance(value, Hashable) or value not in allowed:
        raise ValueError(f"unknown {what} {value!r}; choose from {', '.join(map(repr, allowed))}")
    return value


def seed(value: Seed) -> int:
    """Return an integer from any seed that networkx accepts. None asks the operating system for one."""
    if value is None:
        return int(np.random.default_rng().integers(_SEEDS))
    if isinstance(value, np.random.Generator):
        return int(value.integers(_SEEDS))
    if hasattr(value, "random"):  # a RandomState or a random.Random
        return int(value.random() * _SEEDS)
    return count(value, "seed", 0)


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the user's own line, however many of our and networkx's frames lie between."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").split(".")[0] in ("nx_partnet", "networkx", ""):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)


def extra(module: str, name: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f'this needs {module.split(".")[0]}; in a clone of nx-partnet, run: pip install ".[{name}]"'
        ) from error
