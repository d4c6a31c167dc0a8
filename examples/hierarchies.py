"""Wolf against centaur, and yeast, on three levels: each level alone, multiscale COOT, partitioned, unbalanced."""

from collections.abc import Iterator
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

import nx_partnet as pn
from shared import bars, datasets, new_figure, save, table

rng = np.random.default_rng(0)
# The paper's values for the first three methods. On yeast the third is its block method.
PAPER_MESHES = {"COOT loss": [0.0360, 0.0183, 0.0195], "GW loss": [0.0106, 0.0193, 0.0128]}
PAPER_YEAST = [0.614, 0.037, 0.598]


def part(P: pn.PartitionedNetwork, within: bool) -> pn.PartitionedNetwork:
    """Only the blocks within levels, or only those between them."""
    return pn.PartitionedNetwork(
        P.measures, {(i, j): block for (i, j), block in P.blocks.items() if (i == j) == within}
    )


def methods(P: pn.PartitionedNetwork, Q: pn.PartitionedNetwork) -> Iterator[tuple[str, list[Any], list[float]]]:
    """Each method's couplings, and their COOT and GW losses, on couplings of mass 1."""
    alone = [pn.solve(*(pn.from_graph(N.blocks[i, i]) for N in (P, Q))).coupling for i in range(3)]
    together = pn.solve(P, Q, init=alone)
    found = {
        "GW per level": alone,
        "Multiscale COOT": pn.solve(part(P, False), part(Q, False)).couplings,
        "Partitioned": together.couplings,
        "Partitioned, unbalanced": pn.solve(
            P,
            Q,
            method="proximal",
            unbalanced=together.objective / 6,
            epsilon=together.objective / 600,
            init=[0.9 * c + 0.1 / c.size for c in together.couplings],
            tol=0.02,
        ).couplings,
    }
    for name, couplings in found.items():
        couplings = [c / c.sum() for c in couplings]
        yield name, couplings, [pn.objective(part(P, within), part(Q, within), couplings) for within in (False, True)]


def shape(points: np.ndarray, edges: np.ndarray) -> tuple[np.ndarray, pn.PartitionedNetwork]:
    """1,000 random points of a mesh, joined where their Voronoi cells meet, with distances scaled to 1."""
    sample = rng.choice(len(points), 1000, replace=False)
    mesh = sparse.coo_array(
        (np.linalg.norm(points[edges[:, 0]] - points[edges[:, 1]], axis=1), tuple(edges.T)), (len(points),) * 2
    )
    cells = dijkstra(mesh, directed=False, indices=sample, min_only=True, return_predecessors=True)[2]
    G = nx.empty_graph(sample.tolist())
    G.add_edges_from((u, v) for u, v in cells[edges].tolist() if u != v)
    P = pn.multiscale(G, representation="shortest_path")
    return points[sample], pn.PartitionedNetwork(
        P.measures, {key: block / block.max() for key, block in P.blocks.items()}
    )


rows = datasets.lines("meshes/wolf0.off")
count = int(rows[1][0])
faces = np.array([row for row in rows[2 + count :] if row], np.int32)[:, 1:]
wolf, P = shape(
    np.array(rows[2 : 2 + count], float), np.unique(np.vstack([faces[:, :2], faces[:, 1:], faces[:, ::-2]]), axis=0)
)
centaur, Q = shape(np.array(datasets.lines("meshes/centaur0.xyz"), float), datasets.edge_array("meshes/centaur"))
figure, lines, measured = new_figure(12, 6), [], []
top, bottom = (half.subplots(1, count) for half, count in zip(figure.subfigures(2), (5, 3)))
top[0].scatter(*wolf[:, 1:].T, c=wolf[:, 1], s=6, cmap="turbo")
top[0].set(title="Wolf", aspect="equal", xticks=[], yticks=[])
for ax, (name, couplings, losses) in zip(top[1:], methods(P, Q)):
    ax.scatter(*centaur[:, 1:].T, c=wolf[couplings[0].argmax(0), 1], s=6, cmap="turbo")
    ax.set(title=name, aspect="equal", xticks=[], yticks=[])
    measured.append(losses)
    lines.append([name, *(f"{loss:.5f}" for loss in losses)])
table(f"Wolf {P.sizes} against centaur {Q.sizes}", ["Method", "COOT loss", "GW loss"], lines)
names = [line[0] for line in lines]
for ax, ours, (loss, paper) in zip(bottom, zip(*measured), PAPER_MESHES.items()):
    bars(ax, f"Wolf and centaur: {loss}", names, ours, paper)

G, H, truth = datasets.REAL["yeast +20%"](rng)
P, Q, lines = pn.multiscale(G), pn.multiscale(H), []
groups = nx.community.louvain_communities(G, seed=0)
# For each level, how each element divides among the communities.
shares = [[np.array([[u in group for group in groups] for u in G], float)]]
shares.append([np.array([[v in image for image in [{truth[u] for u in group} for group in groups]] for v in H], float)])
for side, N in zip(shares, (P, Q)):
    for level in (0, 1):
        held = N.blocks[level, level + 1].T @ side[-1]
        side.append(held / held.sum(1, keepdims=True))
for name, couplings, losses in methods(P, Q):
    flows = [left.T @ coupling @ right for left, coupling, right in zip(shares[0], couplings, shares[1])]
    mapping = dict(zip(G, np.array(list(H))[couplings[0].argmax(1)].tolist()))
    scores = pn.metrics.node_correctness(mapping, truth), ", ".join(f"{np.trace(flow):.2f}" for flow in flows)
    lines.append([name, *(f"{loss:.5f}" for loss in losses), *scores])
table(
    f"Yeast {P.sizes} against {Q.sizes}",
    ["Method", "COOT loss", "GW loss", "Nodes matched", "Mass kept in its community, by level"],
    lines,
)
bars(bottom[2], "Yeast: share of nodes matched", names, [line[3] for line in lines], PAPER_YEAST)
save(figure, "hierarchies")
