"""The commands and their flags. Nothing heavy is imported here, so that ``--help`` is instant."""

import argparse
from collections.abc import Sequence
from typing import Any, NoReturn

from .. import __version__
from ..io.hints import FORMATS

SIDES = ("a", "b")
_TOGGLE = argparse.BooleanOptionalAction
_READING: dict[str, dict[str, Any]] = {
    "format": {"choices": FORMATS, "metavar": "NAME", "help": ", ".join(FORMATS)},
    "directed": {"action": _TOGGLE, "help": "whether edges point from the first name to the second"},
    "columns": {"metavar": "X,Y", "type": lambda text: text.split(","), "help": "the ends, by name or number"},
    "weight": {"metavar": "COLUMN", "help": "the weights' column or attribute, by name or number; or none"},
    "delimiter": {"metavar": "CHARACTER", "help": "between cells; also tab or space"},
    "header": {"choices": ("yes", "no"), "help": "whether the first row names the columns"},
    "decimal": {"choices": (".", ","), "metavar": "MARK", "help": "the decimal mark: . or ,"},
    "encoding": {"help": "such as utf-8, cp1250 or shift_jis"},
    "comment": {"metavar": "TEXT", "help": "what starts a comment line; or none"},
    "sum-repeats": {
        "action": "store_true",
        "default": None,
        "help": "add up the weights of an edge that is listed again",
    },
    "member": {"metavar": "NAME", "help": "which file of an archive, or variable of a MATLAB file"},
    "sheet": {"metavar": "NAME", "help": "which sheet of a workbook"},
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)  # an abbreviation would break when a flag is added

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"nx-partnet: error: {message}; see {self.prog} --help\n")


def _seed(add: Any) -> None:
    add("--seed", type=int, default=0, help="the random seed (default: 0)")


def _effort(add: Any) -> None:
    add("--effort", type=float, default=1.0, help="0.2 for a quick look, 10 for a hard search (default: 1)")


def _table_output(add: Any) -> None:
    meaning = "the file for the table, as .csv, .tsv or .xlsx (default: standard output)"
    add("-o", "--output", metavar="FILE", help=meaning)


def _common(parser: argparse.ArgumentParser, sides: Sequence[str] = ()) -> None:
    _seed(parser.add_argument)
    parser.add_argument("--progress", action=_TOGGLE, help="show progress (default: for large networks)")
    _reading(parser, sides)


def _reading(parser: argparse.ArgumentParser, sides: Sequence[str]) -> None:
    each = "Add -a or -b to set one for A or B alone, as in --delimiter-b tab or --directed-a." if sides else None
    add = parser.add_argument_group("reading files (each is detected unless given)", each).add_argument
    for flag, options in _READING.items():
        add(f"--{flag}", **options)
        for side in sides:
            add(f"--{flag}-{side}", **options | dict[str, Any](help=argparse.SUPPRESS))


def _edge_attr(add: Any) -> None:
    add("--edge-attr", action="append", metavar="NAME", help="a column or attribute of edges to use; may be repeated")


def _attributes(add: Any, count: int | str) -> None:
    add("--attributes", nargs=count, metavar="FILE", help="a table of node attributes for each network")
    add("--node-attr", action="append", metavar="NAME", help="an attribute to use; may be repeated")
    add("--node-type", metavar="NAME", help="match only nodes that agree in this attribute")
    _edge_attr(add)


def _search(add: Any) -> None:
    _effort(add)
    add("--sparse", action=_TOGGLE, help="force sparse or dense couplings")


def _two_networks(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("first", metavar="A", help="a network in any format of --format, or - for standard input")
    parser.add_argument("second", metavar="B", help="the other network")
    add = parser.add_argument_group("solver").add_argument
    add("--method", default="auto", choices=("auto", "block", "proximal", "entropic", "quadratic"))
    add("--epsilon", type=float, help="the regulariser's weight")
    add("--step", type=float, help="the weight of the proximal term")
    add("--unbalanced", type=float, metavar="LAMBDA", help="allow mass to be dropped, with this penalty")
    add("--mass", type=float, help="match only this share of the mass")
    add("--max-iter", type=int)
    add("--tol", type=float)
    _search(add)
    _common(parser, SIDES)


def _comparison(add: Any) -> None:
    add("--node-attr", action="append", metavar="NAME", help="an attribute of nodes to compare; may be repeated")
    _edge_attr(add)
    add("--alpha", type=float, help="the weight of structure, from 0 to 1; attributes get the rest")
    add("--representation", metavar="NAME", help="shortest_path or heat for graphs, and distance for hypergraphs")


def _exact(parser: argparse.ArgumentParser, first: str, second: str) -> None:
    """Add the flags of an exact question. Status 1 means no, so a failure has status 2, as in diff and grep."""
    add = parser.add_argument
    add("first", metavar=first, help="a network in any format of --format, or - for standard input")
    add("second", metavar=second, help="the other network")
    _table_output(add)
    add("--timeout", type=float, metavar="SECONDS", help="fail if the search takes longer")
    add = parser.add_argument_group("what must be equal (weights count only with --edge-attr weight)").add_argument
    add("--attributes", nargs=2, metavar="FILE", help="a table of node attributes for each network")
    add("--node-attr", action="append", metavar="NAME", help="an attribute of nodes; may be repeated")
    _edge_attr(add)
    _reading(parser, SIDES)
    parser.set_defaults(failure=2, node_type=None, progress=False)


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="nx-partnet", description="Match, compare and average graphs and hypergraphs.")
    parser.add_argument("--version", action="version", version=f"nx-partnet {__version__}")
    parser.set_defaults(failure=1)
    commands = parser.add_subparsers(dest="command", required=True)

    align = commands.add_parser("align", help="match the nodes of two networks")
    add = align.add_argument
    add(
        "-o",
        "--output",
        metavar="FILE",
        help="the file for source,target,confidence, as .csv, .tsv or .xlsx (default: standard output)",
    )
    add("--hyperedge-output", metavar="FILE", help="write the matched hyperedges too")
    add("--changes", metavar="FILE", help="write each edge as kept, lost, gained or undecided")
    add("--top-k", type=int, metavar="K", help="write up to K candidates for each node")
    add("--plot", metavar="FILE", help="draw the match, as PNG, PDF or SVG")
    add("--report", metavar="FILE", help="write one HTML page with a summary, pictures, doubtful matches and changes")
    add("--save", metavar="FILE", help="save the whole result, for nx_partnet.load")
    add("--verbose", action="store_true", help="list the stages, with their times and evidence")
    add = align.add_argument_group("what you know").add_argument
    add("--known", metavar="FILE", help="a table of pairs that are known to match")
    add("--similarity", metavar="FILE", help="a table of source, target and score")
    _attributes(add, 2)
    add("--cell-attr", action="append", metavar="NAME", help="a property of incidences to use; may be repeated")
    add("--names", action="store_true", help="use the nodes' own names as evidence, whatever their spelling")
    add("--many-to-one", action="store_true", help="give each node of A its likeliest partner, even if others have it")
    add("--min-confidence", type=float, default=0.0, metavar="P", help="leave less confident nodes unmatched")
    add("--levels", type=int, default=1, help="match this many levels of coarsening together")
    _two_networks(align)

    many = commands.add_parser("align-many", help="put the nodes of many networks in consistent groups")
    add = many.add_argument
    add("files", nargs="+", metavar="FILE")
    add("-o", "--output", metavar="FILE", help="the file for the table of groups (default: standard output)")
    add("--jobs", type=int, help="how many workers to use")
    _search(add)
    add = many.add_argument_group("what you know").add_argument
    add("--known", metavar="FILE", help="a table of known groups, with a column for each network")
    _attributes(add, "+")
    _common(many)

    _exact(commands.add_parser("same", help="exit with 0 if two networks are isomorphic, and else with 1"), "A", "B")

    find = commands.add_parser("find", help="list the places where a pattern occurs; exit with 1 if there is none")
    add = find.add_argument
    add("--induced", action="store_true", help="allow no further edges among the matched nodes")
    add("--limit", type=int, default=1000, metavar="N", help="list at most N places, or all with 0 (default: 1000)")
    _exact(find, "PATTERN", "GRAPH")

    distance = commands.add_parser("distance", help="print the distance between two networks")
    distance.add_argument("-p", "--p", type=float, default=2.0, help="the order: 1 or more, or inf (default: 2)")
    _comparison(distance.add_argument)
    _two_networks(distance)

    search = commands.add_parser("search", help="list the networks of a collection that are nearest to a query")
    add = search.add_argument
    add("query", metavar="QUERY", help="a network, or a collection of them")
    add("collection", metavar="COLLECTION", help="a TUDataset, a folder or zip of files, or a file of many graphs")
    add("-k", type=int, default=5, help="how many to list for each query (default: 5)")
    _table_output(add)
    add(
        "--metric", default="distance", choices=("distance", "edit"), help="edit counts the changes (default: distance)"
    )
    _comparison(add)
    _effort(add)
    add("--jobs", type=int, help="how many workers to use")
    _seed(add)
    add("--progress", action=_TOGGLE, help="show progress (default: for many queries)")

    mean = commands.add_parser("barycenter", help="average several networks")
    add = mean.add_argument
    add("files", nargs="+", metavar="FILE")
    add("-o", "--output", metavar="FILE", help="the file for the average network (default: standard output)")
    add("--weights", nargs="+", type=float, metavar="W", help="a weight for each file")
    add("--support", nargs="+", default=["free"], metavar="SIZE", help="free (the default), fixed, or sizes")
    add("--threshold", type=float, default=0.0, help="write only weights above this (default: 0)")
    add("--save", metavar="FILE", help="save the whole network, for nx_partnet.load")
    add("--jobs", type=int, help="how many workers to use")
    mean.set_defaults(edge_attr=None)
    _common(mean)

    commands.add_parser("compile", help="compile all kernels now, so that no later call waits for that")

    demo = commands.add_parser("demo", help="align a graph with a noisy, shuffled copy of itself")
    demo.add_argument("--seed", type=int, default=0)
    demo.add_argument("--plot", metavar="FILE", help="draw the match, as PNG, PDF or SVG")
    return parser
