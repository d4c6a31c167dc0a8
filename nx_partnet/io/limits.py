"""How large and how deep a file may be. benchmarks/run.py reading measures the memory that each kind takes."""

from xml.parsers import expat

from ..model import memory

LARGEST = 2 * 2**30  # bytes, after unpacking: some hundred million edges
LARGEST_XML = 2**29
DEEPEST = 200
HEAD = 2**14  # characters that tell a format
WRAPPINGS = 3  # archives and compressions, one inside another
FREELY_UNPACKED = 2**26  # bytes
GROWTH = 200  # beyond that, how many times its packed size a file may be; real edge lists grow 3 to 20 times

# Peak bytes of memory for each byte of the file.
TEXT_COST = 35
LIST_COST = 70  # where a few characters make an edge, and each becomes Python objects
ARRAY_COST = 8
NODE_COST = 200  # for each node that a file merely announces
CELL_COST = 100


def require(size: float, cost: float, what: str = "reading it") -> None:
    memory.require(size * cost, what, "use a part of it, or a larger machine")


def largest_unpacked(packed: int) -> int:
    return min(LARGEST, max(FREELY_UNPACKED, GROWTH * packed))


def check_size(size: float, packed: float) -> None:
    if size > LARGEST:
        raise ValueError(f"it holds more than {LARGEST / 1e9:.2g} GB, which is the limit")
    if size > max(FREELY_UNPACKED, GROWTH * packed):
        raise ValueError(f"it unpacks to more than {GROWTH} times its size, which is the limit; unpack it yourself")


def too_deep() -> ValueError:
    return ValueError(f"it is nested more than {DEEPEST} deep")


def check_xml(content: str | bytes) -> None:
    """Check size, depth and entities before a library builds the tree. Syntax errors are left to that library."""
    if len(content) > LARGEST_XML:
        raise ValueError(f"it holds more than {LARGEST_XML / 1e9:.2g} GB of XML, which is the limit")
    depth = 0

    def enter(*_: object) -> None:
        nonlocal depth
        if (depth := depth + 1) > DEEPEST:
            raise too_deep()

    def leave(*_: object) -> None:
        nonlocal depth
        depth -= 1

    def refuse(*_: object) -> None:
        raise ValueError("XML entity definitions are not accepted")

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler, parser.EntityDeclHandler = enter, leave, refuse
    try:
        parser.Parse(content, True)
    except expat.ExpatError as error:
        raise ValueError(f"line {error.lineno} is not valid XML: {expat.ErrorString(error.code)}") from None
