"""Pictures show what they claim to."""

import sys

import networkx as nx
import numpy as np
import pytest
from matplotlib.figure import Figure

import nx_partnet as pn


def test_partners_share_a_colour_and_lost_edges_are_red():
    G, H = nx.lollipop_graph(4, 3), nx.lollipop_graph(4, 4)
    H.remove_edge(0, 1)
    result, ax = pn.align(G, H, known={n: n for n in G}), Figure().subplots()
    assert pn.draw_alignment(G, H, result, ax=ax) is ax
    _, _, lost, left, undecided, _, gained, right = ax.collections
    assert [len(lines.get_segments()) for lines in (lost, gained, undecided)] == [1, 0, 1]
    assert np.array_equal(left.get_facecolors(), right.get_facecolors()[:7])
    assert np.ptp(right.get_facecolors()[7, :3]) == 0
    with pytest.raises(ValueError, match="do not have"):
        pn.draw_alignment(nx.path_graph("ab"), H, result, ax=ax)


def test_unmatched_nodes_show_no_changes():
    G = nx.barbell_graph(4, 3)
    ax = pn.draw_alignment(G, G, pn.align(G, G, known={0: 0}, min_confidence=0.9), ax=Figure().subplots())
    assert "0 left only, 0 right only; 22 undecided" in ax.get_title()


def test_coupling_and_levels():
    G = nx.karate_club_graph()
    result = pn.align(G, G, levels=2)
    assert np.array_equal(
        pn.draw_coupling(result, partition=1, ax=Figure().subplots()).images[0].get_array(), result.couplings[1]
    )
    dots = pn.draw_levels(G, G, result, ax=Figure().subplots()).collections[1::2]
    assert [len(layer.get_offsets()) for layer in dots] == [34, 34, *result.couplings[1].shape]


def test_geodesics_and_atoms():
    path = pn.geodesic([{0, 1}, {1, 2, 3}], [{0, 1, 2}, {1, 2, 3}])
    panels = pn.draw_geodesic(path, steps=3, ax=Figure().subplots(1, 3))
    assert np.array_equal(panels[1].images[0].get_array(), path(0.5).blocks[0, 1].toarray())
    bands = pn.draw_atoms([path(0), path(1)], style="bands", ax=Figure().subplots()).child_axes
    assert [len(panel.patches) for panel in bands] == [4, 4]


@pytest.mark.parametrize(
    ("module", "extra", "call"),
    [
        ("matplotlib.pyplot", "plot", lambda: pn.draw_coupling(np.eye(2))),
        ("hypernetx", "hypernetx", lambda: pn.to_hypergraph(pn.from_hypergraph([{0}]))),
        ("pandas", "pandas", lambda: pn.align(np.eye(2), np.eye(2)).to_pandas()),
    ],
)
def test_a_missing_extra_gives_its_install_command(monkeypatch, module, extra, call):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=rf'pip install ".\[{extra}\]"'):
        call()
