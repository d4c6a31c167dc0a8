"""The user's options for reading a file, and the remarks and errors that go back to the user."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

FORMATS = (  # the keys of the table in formats.py, which is too slow to import for --help
    *("edges", "triples", "matrix", "adjlist", "hyperedges", "hif", "json", "graphml", "gexf", "gml", "gxl", "xgmml"),
    *("rdf", "pajek", "dl", "gdf", "tgf", "lemon", "sif", "dot", "leda", "metis", "dimacs", "lad", "gspan", "graph6"),
    *("mtx", "smat", "mat", "npy", "npz", "parquet", "excel", "off", "ply", "obj", "xyz"),
)
_REMARKS: ContextVar[list[str] | None] = ContextVar("remarks", default=None)
_QUOTED, _CAUSE = 40, 200  # characters of a cell, and of a parser's message, that an error repeats


@dataclass(frozen=True)
class Hints:
    """The options for reading, where None means to detect. Each is a flag of the commands and a keyword of `read`."""

    format: str | None = None
    directed: bool | None = None
    columns: Sequence[str] | None = None
    weight: str | None = None
    delimiter: str | None = None
    header: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    comment: str | None = None
    sum_repeats: bool = False
    member: str | None = None
    sheet: str | None = None
    edge_attr: Sequence[str] | None = None


def quoted(cell: object) -> str:
    return repr(str(cell)[:_QUOTED])


def remark(text: str) -> None:
    """Tell the user of a choice that was made in reading."""
    if (remarks := _REMARKS.get()) is not None and text not in remarks:
        remarks.append(text)


@contextmanager
def about(name: Any) -> Iterator[list[str]]:
    """Collect the remarks on a file, and put its name in front of any complaint about its contents."""
    token = _REMARKS.set(remarks := list[str]())
    try:
        yield remarks
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name}: {error}") from error
    except MemoryError as error:
        raise MemoryError(f"{name}: {error}") from error
    finally:
        _REMARKS.reset(token)


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Turn any error of another library's parser into a ValueError that names the format."""
    try:
        yield
    except (ImportError, MemoryError):
        raise
    except Exception as error:
        raise ValueError(f"it is not valid {kind}: {type(error).__name__}: {str(error)[:_CAUSE]}") from error
