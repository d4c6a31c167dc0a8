"""Pictures show what they claim to."""

import io
import sys

import networkx as nx
import numpy as np
import pytest
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from scipy import sparse
from scipy.spatial.distance import pdist

import nx_partnet as pn
from nx_partnet.drawing import pairs


def new_axes():
    return Figure(figsize=(12, 6)).subplots()


def dots(ax):
    return [shapes for shapes in ax.collections if isinstance(shapes, PathCollection)]


def segments(ax, status):
    return [line for shapes in ax.collections if shapes.get_label() == f"_{status}" for line in shapes.get_segments()]


def legend(ax):
    return [text.get_text() for text in ax.get_legend().texts]


@pytest.fixture(scope="module")
def changed():
    """One edge is lost, one is gained, and one leads to a node that only the second graph has."""
    G, H = nx.lollipop_graph(4, 3), nx.lollipop_graph(4, 4)
    H.remove_edge(0, 1)
    H.add_edge(0, 6)
    H = nx.relabel_nodes(H, dict(enumerate("abcdefgh")))
    return G, H, pn.align(G, H, known=dict(zip(G, H)))


def test_partners_share_a_place_and_a_colour(changed):
    ax = new_axes()
    assert pn.draw_alignment(*changed, ax=ax) is ax
    left, right = dots(ax)
    assert np.array_equal(left.get_facecolors(), right.get_facecolors()[:7])
    assert np.ptp(right.get_facecolors()[7, :3]) == 0
    assert np.allclose(right.get_offsets()[:7] - left.get_offsets(), (1.12, 0))
    with pytest.raises(ValueError, match="do not have"):
        pn.draw_alignment(nx.path_graph("ab"), *changed[1:], ax=ax)


def test_changed_edges_join_the_right_nodes(changed):
    ax = pn.draw_alignment(*changed, ax=new_axes())
    left, right = (shapes.get_offsets() for shapes in dots(ax))
    assert np.array_equal(segments(ax, "lost"), [left[[0, 1]]])
    assert np.array_equal(segments(ax, "gained"), [right[[0, 6]]])
    assert np.array_equal(segments(ax, "undecided"), [right[[6, 7]]])
    assert legend(ax) == ["8 edges kept", "1 lost", "1 gained", "1 undecided"] and len(segments(ax, "kept")) == 16


def test_unmatched_nodes_show_no_changes():
    G = nx.barbell_graph(4, 3)
    ax = pn.draw_alignment(G, G, pn.align(G, G, known={0: 0}, min_confidence=0.9), ax=new_axes())
    assert legend(ax)[1:] == ["0 lost", "0 gained", "22 undecided"]


def test_given_positions_keep_their_shape(changed):
    pos = {node: (100 + 10 * node, 5 * node**2) for node in changed[0]}
    left, right = (shapes.get_offsets() for shapes in dots(pn.draw_alignment(*changed, pos=pos, ax=new_axes())))
    assert np.allclose(left * 180 + (100, 0), list(pos.values()))
    assert 0 < np.linalg.norm(right[7] - right[6]) < 0.3  # it has no place, and goes beside its neighbour
    own = {name: (100, 20 * place) for place, name in enumerate(changed[1])}
    right = dots(pn.draw_alignment(*changed, pos=(pos, own), ax=new_axes()))[1].get_offsets()
    assert np.allclose((right - right[0]) * 180 + (100, 0), list(own.values()))


def test_hyperedges_go_among_their_members():
    H, pos = {"e": set("abc"), "f": set("cd")}, {"a": (0, 0), "b": (0, 1), "c": (0.6, 0.5), "d": (1, 0.5)}
    squares = dots(pn.draw_alignment(H, H, pn.align(H, H), pos=pos, labels=False, ax=new_axes()))[1].get_offsets()
    assert np.allclose(squares, [(0.2, 0.5), (0.8, 0.5)], atol=0.05)


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (None, list("0123456abcdefgh")),
        (False, []),
        ({3: "$hub_"}, ["$hub_", "$hub_"]),
        (({}, {"h": "a" + 99 * "-" + "z"}), ["a" + 19 * "-" + "…" + 19 * "-" + "z"]),
    ],
)
def test_labels(changed, labels, expected):
    ax = pn.draw_alignment(*changed, labels=labels, ax=new_axes())
    ax.figure.savefig(io.BytesIO())
    assert [text.get_text() for text in ax.texts] == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pos": np.zeros((7, 2))}, "pos must be a dict"),
        ({"pos": {"a": (0, 0)}}, "pos names no node"),
        ({"pos": {}}, "pos is empty"),
        ({"pos": {0: (0, 0, 0)}}, "two coordinates"),
        ({"pos": {0: (0, np.nan)}}, "pos"),
        ({"labels": "name"}, "labels must be"),
    ],
)
def test_bad_positions_and_labels(changed, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        pn.draw_alignment(*changed, **options, ax=new_axes())


def test_a_crowded_picture_keeps_nodes_and_names_apart():
    G = nx.connected_caveman_graph(15, 20)
    ax = pn.draw_alignment(G, G, pn.align(G, G), ax=new_axes())
    assert pdist(dots(ax)[0].get_offsets()).min() > 0.1 / len(G) ** 0.5
    ax.figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in ax.texts]
    assert 4 <= len(boxes) <= 24 and all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_of_a_large_network_the_part_around_the_busiest_node_is_shown(monkeypatch):
    monkeypatch.setattr(pairs, "_LAID_OUT", 30)
    G = nx.path_graph(200)
    G.add_edge(100, 102)
    ax = pn.draw_alignment(G, G, pn.align(G, G), labels=True, ax=new_axes())
    assert "shown are 30 and 30" in ax.get_title() and len(ax.texts) == 60
    assert all(abs(int(text.get_text()) - 101) <= 16 for text in ax.texts)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_a_large_coupling_is_ordered_and_summed(form):
    rng = np.random.default_rng(0)
    groups = np.kron(np.eye(30), np.ones((20, 20)))  # each row spreads over the 20 columns of its group
    coupling = (groups * (1 + rng.random(groups.shape)))[rng.permutation(600)][:, rng.permutation(600)]
    image = pn.draw_coupling(form(coupling), ax=new_axes()).images[0].get_array()
    assert image.shape == (60, 60) and image.sum() == pytest.approx(coupling.sum())
    assert np.array_equal(image > 0, np.kron(np.eye(30), np.ones((2, 2))))


def test_a_coupling_names_partners_in_one_order(changed):
    ax = pn.draw_coupling(changed[2], ax=new_axes())
    rows, columns = ([text.get_text() for text in axis.get_ticklabels()] for axis in (ax.yaxis, ax.xaxis))
    assert dict(zip(map(int, rows), columns)) == changed[2].mapping and columns[-1] == "h"
    assert np.array_equal(ax.images[0].get_array() > 0, np.eye(7, 8))
    assert "0% of the mass lies on 0 pairs" in pn.draw_coupling(np.zeros((2, 3)), ax=new_axes()).get_title()


def test_confidence_is_ranked_and_held_against_the_truth():
    star = nx.star_graph(4)
    result = pn.align(star, star)
    ax = pn.draw_confidence(result, truth=result.mapping | {0: 9}, ax=new_axes())
    assert [(*steps.get_data().values, *steps.get_data().edges) for steps in ax.patches] == [(1, 0, 1), (0.25, 1, 5)]
    expected, true = (line.get_ydata() for line in ax.lines)
    assert np.allclose([expected, true] * np.arange(1, 6), [[1, 1.25, 1.5, 1.75, 2], [0, 1, 2, 3, 4]])
    assert not pn.draw_confidence(pn.align(star, star, method="block"), ax=new_axes()).lines
    ring = nx.cycle_graph(5)
    assert "0 of 0" in pn.draw_confidence(pn.align(ring, ring, min_confidence=0.9), ax=new_axes()).get_title()


def test_levels():
    G = nx.karate_club_graph()
    result = pn.align(G, G, levels=2)
    image = pn.draw_coupling(result, partition=1, ax=new_axes()).images[0].get_array()
    assert np.allclose(image.diagonal().sum(), result.couplings[1].sum())
    layers = dots(pn.draw_levels(G, G, result, ax=new_axes()))
    assert [len(layer.get_offsets()) for layer in layers] == [34, 34, *result.couplings[1].shape]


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


def _typed():
    G = nx.path_graph(6)
    nx.set_node_attributes(G, dict(enumerate("aabbcd")), "kind")
    return G


@pytest.mark.parametrize(
    ("G", "H", "options"),
    [
        (nx.empty_graph(1), nx.empty_graph(1), {}),
        (nx.empty_graph(2), nx.empty_graph(50), {}),
        (nx.Graph([(0, 0)]), nx.grid_2d_graph(7, 7), {}),
        (nx.MultiDiGraph([(0, 1), (0, 1), (1, 2)]), nx.path_graph(4), {}),
        (nx.cycle_graph(50), nx.cycle_graph(45), {"min_confidence": 1}),
        (nx.karate_club_graph(), nx.karate_club_graph(), {"levels": 2}),
        (nx.path_graph(9), nx.star_graph(5), {"unbalanced": 0.1}),
        (_typed(), _typed().subgraph(range(5)), {"node_type": "kind"}),
        ([set(), {1}], [{1, 2}, {2, 3}, {4}], {}),
        (np.eye(3)[::-1], sparse.csr_array(np.ones((4, 4))), {"sparse": True}),
    ],
)
def test_odd_networks_are_drawn_and_summed_up(G, H, options):
    result, axes = pn.align(G, H, **options), Figure().subplots(4)
    pn.draw_alignment(G, H, result, ax=axes[0])
    pn.draw_alignment(G, H, result, pos={next(iter(result.top_k(1))): (3, 3)}, ax=axes[1])
    pn.draw_coupling(result, ax=axes[2])
    pn.draw_confidence(result, ax=axes[3])
    axes[0].figure.savefig(io.BytesIO())
    assert all(np.isfinite(shapes.get_offsets()).all() for ax in axes[:2] for shapes in dots(ax))
    assert f"{len(result.mapping)} pairs" in axes[0].get_title() and "Alignment" in result._repr_html_()


def test_a_cloud_beside_a_graph_is_refused_with_the_way_out():
    cloud = pn.from_points(np.eye(3))
    with pytest.raises(ValueError, match="no edges to draw; use draw_confidence"):
        pn.draw_alignment(cloud, nx.path_graph(3), pn.align(cloud, cloud), ax=new_axes())
