"""Print the benchmark tables as Markdown: python benchmarks/run.py [section ...]"""

import importlib
import sys

SECTIONS = (
    "observed",
    "sources",
    "knowledge",
    "questions",
    "many",
    "parts",
    "exact",
    "graphs",
    "peers",
    "correlated",
    "startup",
    "threads",
    "shapes",
    "speed",
    "solvers",
    "hypergraphs",
    "distances",
    "points",
    "surfaces",
    "cells",
    "dropins",
    "collections",
    "search",
    "reading",
    "scale",
)

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(SECTIONS):
        sys.exit(f"unknown section {min(unknown)!r}; choose from {', '.join(SECTIONS)}")
    for section in sys.argv[1:] or SECTIONS:
        importlib.import_module(f"bench_{section}").main()
