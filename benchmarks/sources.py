"""Where each dataset comes from, and whose work it is."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple
from urllib.parse import quote

import conversions


class Source(NamedTuple):
    credit: str
    urls: Sequence[str]
    convert: Callable[..., conversions.Files]  # takes the downloaded files, in that order
    other_rows: int | None = None  # in all its files, if it is known to differ from the copy that was measured


def _github(repository: str, commit: str, *paths: str) -> list[str]:
    return [f"https://raw.githubusercontent.com/{repository}/{commit}/{quote(path)}" for path in paths]


def _versions(credit: str, name: str, path: str, levels: Sequence[int]) -> Source:
    paths = [f"data/real noise/{path.format(level)}" for level in levels]
    urls = _github("idea-iitd/Fugal", "14e614be2221dcdce3859c2157d47b22e7f9cac9", *paths)
    return Source(credit, urls, partial(conversions.versions, [f"{name}{level}" for level in levels]))


def _graph(credit: str, name: str, edges: int, *endings: str) -> Source:
    repository = "constantinosskitsas/Framework_GraphAlignment"
    urls = _github(repository, "e75d86c24035b43600105d35e520fedc369b691c", "data.zip")
    return Source(credit, urls, partial(conversions.graph_in_archive, name, [f"{name}.txt", *endings], edges))


def _parrot(credit: str, name: str, *variables: str) -> Source:
    urls = _github("zhichenz98/PARROT-WWW23", "1e46e0a053785cb5db4321d98b266244ea9c6a9f", f"datasets/{name}.mat")
    return Source(credit, urls, partial(conversions.parrot, name, variables))


def _simplices(name: str) -> Source:
    paths = [f"{name}/{name}-{part}.txt.gz" for part in ("nverts", "simplices")]
    urls = _github("arbenson/ScHoLP-Data", "aec102c25e303c92823b20437e3c66861b57d7c9", *paths)
    return Source("Benson et al. 2018", urls, partial(conversions.simplices, name))


_SCHOOL = "contacts-prox-high-school-2013"
_QAPLIB = (
    *("bur26a", "chr15a", "chr25a", "els19", "esc32a", "had20", "kra30a", "lipa40a"),
    *("nug30", "rou20", "scr20", "sko49", "ste36a", "tai30a", "tai40b"),
)

SOURCES = {
    "phone-email": _parrot("prepared by Zeng et al. 2023", "phone-email", "phone", "email"),
    "foursquare-twitter": _parrot("Zhang and Yu 2015", "foursquare-twitter", "foursquare", "twitter"),
    "cora": _parrot("prepared by Zeng et al. 2023", "cora", "cora1", "cora2"),
    "douban": Source(
        "Zhong et al. 2012",
        _github(
            "vinhsuhi/GAlign",
            "917311d2f2f9bf7e5dd83d0dba455be99235a652",
            *(f"graph_data/douban/{side}/graphsage/edges.edgelist.npy" for side in ("online", "offline")),
        )
        + _github(
            "vinhsuhi/GAlign",
            "602daf90409b326975e338a333136398150e342a",
            *(f"graph_data/douban/dictionaries/node,split=0.2.{part}.dict" for part in ("train", "test")),
        )
        + _github(
            "rickydeluca/network-alignment",
            "b63005ad5f575d2accae91b72ad89881f3de9656",
            *(f"dataspace/douban/{side}/graphsage/id2idx.json" for side in ("online", "offline")),
        ),
        conversions.douban,
    ),
    "arxiv": Source(
        "De Domenico et al. 2015",
        _github(
            "ChuXiaokai/CrossMNA", "3f2089070b7e783003afd54027015aa7dda263ae", "link_prediction/arXiv/multiplex.edges"
        ),
        conversions.arxiv,
    ),
    "acm-dblp": Source(
        "Tang et al. 2008; Zhang and Tong 2019",
        _github("squareRoot3/SLOTAlign", "11adeaa477201bbf38085ca352fd8b53891c7110", "data/ACM-DBLP_0.2.npz"),
        conversions.acm_dblp,
    ),
    "dbp15k-zh-en": Source(
        "Sun et al. 2017",
        _github(
            "1049451037/GCN-Align",
            "2928e0a77b71dc470f778b7493efd738f5a2988b",
            *(f"data/zh_en/{name}" for name in ("ent_ids_1", "ent_ids_2", "triples_1", "triples_2", "ref_ent_ids")),
        ),
        conversions.dbp15k,
    ),
    "fly-larva": Source(
        "Pedigo et al. 2023",
        _github(
            "neurodata/bgm",
            "0becee3697d5f11c37ffc7c4da5226e30820074b",
            *(f"data/processed_split/maggot_subset_{part}.csv" for part in ("nodes", "edgelist")),
        ),
        conversions.fly_larva,
    ),
    "worms": Source(
        "Witvliet et al. 2021",
        _github(
            "dwitvliet/nature2021",
            "b3a237480b30ba1ac159283e14343f65a57728c8",
            *(f"data/nemanode/witvliet_2020_{number}.json" for number in range(1, 9)),
        ),
        conversions.worms,
        other_rows=14_554,  # ten fewer
    ),
    "yeast": _versions(
        "Collins et al. 2007; Saraph and Milenković 2014", "yeast/yeast", "MultiMagna/yeast{}_Y2H1.txt", range(0, 30, 5)
    ),
    "highschool": _versions(
        "Mastrandrea et al. 2015", "graphs/highschool/highschool", f"{_SCHOOL}/{_SCHOOL}_{{}}.txt", (100, 80)
    ),
    "voles": _versions(
        "Davis et al. 2015",
        "graphs/voles/voles",
        "mamalia-voles-plj-trapping/mammalia-voles-plj-trapping_{}.txt",
        (100, 80),
    ),
    "arenas": _graph("Guimerà et al. 2003", "arenas", 5399, "arenas_orig.txt"),
    "netscience": _graph("Newman 2006", "ca-netscience", 914),
    "euroroad": _graph("Šubelj and Bajec 2011", "inf-euroroad", 1417),
    "ca-GrQc": _graph("Leskovec et al. 2007", "ca-GrQc", 13422),
    "ca-AstroPh": _graph("Leskovec et al. 2007", "ca-AstroPh", 195004),
    "facebook": _graph("McAuley and Leskovec 2012", "facebook", 87352, "facebook/source.txt"),
    **{name: _simplices(name) for name in ("email-Enron", "contact-high-school", "NDC-classes")},
    "cora-cocitation": Source(
        "Yadati et al. 2019",
        _github("malllabiisc/HyperGCN", "master", "data/cocitation/cora/hypergraph.pickle"),
        conversions.cocitation,
    ),
    "citeseq": Source(
        "Stoeckius et al. 2017; prepared by Demetci et al.",
        _github(
            "rsinghlab/SCOOTR",
            "813925e24341f7fb410a5fc359c2017b3e04738d",
            *(f"data/citeseq_{name}_1000cells.csv" for name in ("adt_normalized", "rna_normalizedFC")),
        ),
        conversions.citeseq,
    ),
    "snareseq": Source(
        "Chen, Lake and Zhang 2019; prepared by Demetci et al.",
        _github(
            "rsinghlab/SCOT", "6567446089889f28ddf6e7a64cc13c6b71771801", "data/scatac_feat.npy", "data/scrna_feat.npy"
        ),
        conversions.snareseq,
    ),
    "meshes": Source(
        "TOSCA: Bronstein, Bronstein and Kimmel 2008",
        ["https://web.archive.org/web/20240124102714if_/https://tosca.cs.technion.ac.il/data/toscahires-asci.zip"],
        conversions.meshes,
    ),
    "metabolic": Source(
        "BiGG: King et al. 2016; Oh et al. 2007; Feist et al. 2006. For education, research and non-profit use only",
        [f"http://bigg.ucsd.edu/static/models/{name}.json" for name in ("iYO844", "iAF692")],
        conversions.metabolic,
    ),
    "qaplib": Source(
        "Burkard, Karisch and Rendl 1997",
        _github(
            "0816keisuke/qaplib",
            "03ccda9f1d8bcc421e3a7eff936861fc73085594",
            *(f"instance/{name}/{file}.txt" for name in _QAPLIB for file in (name, "solution")),
        ),
        partial(conversions.qaplib, _QAPLIB),
    ),
    "mutag": Source(
        "Debnath et al. 1991; Kriege and Mutzel 2012",
        ["https://www.chrsmrrs.com/graphkerneldatasets/MUTAG.zip"],
        conversions.mutag,
    ),
}
