"""A pytest plugin for networkx's own tests. It sends every call that the backend can serve there, however small.

networkx's own switch for this needs a checkout of its source.
"""

import networkx as nx

from nx_partnet.backend.interface import interface

served = set()


def _always(name, args, kwargs):
    served.add(name)
    return True


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: one of networkx's long tests")
    interface.should_run = _always
    nx.config.backend_priority.algos = ["partnet"]


def pytest_collection_modifyitems(items):
    interface.on_start_tests(items)


def pytest_terminal_summary(terminalreporter):
    terminalreporter.write_line(f"served: {' '.join(sorted(served))}")
