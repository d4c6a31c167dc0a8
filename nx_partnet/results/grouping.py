"""What `align_many` returns."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..model import checks
from .summary import SURE


@dataclass(frozen=True, repr=False, eq=False)
class Grouping:
    """The result of `align_many`: groups of nodes, each of which stands for one thing in all the networks.

    Attributes
    ----------
    networks
        The networks' positions, or their keys if they came in a dict.
    groups
        A list with a dict ``{network: node}`` for each group. A network that lacks the node has no key. Every node is
        in exactly one group, and the largest groups come first.
    confidence
        For each group, the probability that a member belongs with the others. For a node that is alone, it is the
        probability that no other network has it.

    Examples
    --------
    >>> import networkx as nx, nx_partnet as pn
    >>> result = pn.align_many({"old": nx.DiGraph(["ab"]), "new": nx.DiGraph(["xy"])})
    >>> result.groups
    [{'old': 'a', 'new': 'x'}, {'old': 'b', 'new': 'y'}]
    """

    networks: list[Hashable]
    groups: list[dict[Hashable, Hashable]]
    confidence: list[float]

    def mapping(self, i: Hashable, j: Hashable) -> dict[Hashable, Hashable]:
        """Return the pairs between two of the networks. Going by way of a third network never gives another partner.

        Parameters
        ----------
        i, j
            Their positions or keys.

        Returns
        -------
        dict
            ``{node of network i: its partner in network j}``.

        Examples
        --------
        >>> import networkx as nx, nx_partnet as pn
        >>> result = pn.align_many({"old": nx.DiGraph(["ab"]), "new": nx.DiGraph(["xy"])})
        >>> result.mapping("new", "old")
        {'x': 'a', 'y': 'b'}
        """
        for key in (i, j):
            checks.choice(key, "network", self.networks)
        return {group[i]: group[j] for group in self.groups if i in group and j in group}

    def to_pandas(self) -> Any:
        """Return the groups as a table.

        Returns
        -------
        pandas.DataFrame
            It has a row for each group, a column for each network, and the column ``confidence``. A cell is None if the
            network lacks that node.

        Examples
        --------
        >>> import networkx as nx, nx_partnet as pn
        >>> result = pn.align_many({"old": nx.DiGraph(["ab"]), "new": nx.DiGraph(["xy"])})
        >>> result.to_pandas()
          old new  confidence
        0   a   x         1.0
        1   b   y         1.0
        """
        pandas = checks.extra("pandas", "pandas")
        nodes = [np.fromiter((group.get(key) for group in self.groups), object) for key in self.networks]
        table = pandas.DataFrame(
            np.column_stack(nodes), columns=pandas.Index(self.networks, tupleize_cols=False), dtype=object
        )
        table.insert(len(nodes), "confidence", self.confidence, allow_duplicates=True)
        return table

    def __repr__(self) -> str:
        sizes = np.array([len(group) for group in self.groups])
        sure = np.count_nonzero((sizes > 1) & (np.array(self.confidence) > SURE))
        return (
            f"Grouping({len(self.networks):,} networks: {np.count_nonzero(sizes > 1):,} groups, {sure:,} with "
            f"confidence above {SURE}, {np.count_nonzero(sizes == len(self.networks)):,} in all of them, and "
            f"{np.count_nonzero(sizes == 1):,} nodes on their own)"
        )
