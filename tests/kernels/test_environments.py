"""Where users run it. Each test is a real subprocess."""

import os
import shutil
import signal
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

import nx_partnet
import partnet_kernels

PRELUDE = """
import hashlib, random, sys, networkx as nx, numpy as np, nx_partnet as pn

def job(n=220, **options):
    G = nx.gnm_random_graph(n, 3 * n, seed=0)
    H = nx.Graph(list(G.edges)[n // 5 :])
    result = pn.align(G, H, **options)
    return hashlib.sha256(repr((result.mapping, result.confidence, result.objective)).encode()).hexdigest()
"""
posix = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")


def start(tmp_path, code, prefix=(), **environment):
    script = tmp_path / "script.py"
    script.write_text(PRELUDE + textwrap.dedent(code))
    given = {name: value for name, value in (os.environ | environment).items() if value is not None}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*prefix, sys.executable, script], cwd=tmp_path, env=given, **pipes)


def finish(process):
    try:
        out, err = process.communicate(timeout=600)
    finally:
        process.kill()
    assert process.returncode == 0, err
    return out, err


def test_results_do_not_depend_on_threads_or_hashing(tmp_path):
    code = """
    sets = [set("abcdefgh"[i : i + 3]) for i in range(6)]
    print(job(), job(sparse=True), job(levels=2), pn.align(sets, sets[1:]).mappings)
    """
    first, (second, said) = (
        finish(start(tmp_path, code, NUMBA_NUM_THREADS=n, OPENBLAS_NUM_THREADS=n, PYTHONHASHSEED=n)) for n in "12"
    )
    assert first[0] == second
    assert "compiling" not in said


def test_several_python_threads(tmp_path):
    code = """
    from concurrent.futures import ThreadPoolExecutor
    with ThreadPoolExecutor(4) as pool:
        print(len({*pool.map(job, [220] * 8), job()}))
    """
    assert finish(start(tmp_path, code))[0] == "1\n"


@posix
@pytest.mark.parametrize("layer", ["workqueue", "omp"])
def test_a_forked_worker_after_other_code_has_used_a_pool(tmp_path, layer):
    pytest.importorskip(f"numba.np.ufunc.{layer}{'' if layer == 'workqueue' else 'pool'}", exc_type=ImportError)
    code = """
    import multiprocessing, numba, sklearn.neighbors
    numba.njit(parallel=True)(lambda x: (x * x).sum())(table := np.random.default_rng(0).random((900, 40)))
    sklearn.neighbors.NearestNeighbors().fit(table).kneighbors(table)
    assert "partnet_kernels" not in sys.modules

    def both(n):
        return job(n), job(n, sparse=True)

    with multiprocessing.get_context("fork").Pool(1) as pool:
        print(pool.apply_async(both, [300]).get(300) == both(300))
    """
    assert finish(start(tmp_path, code, NUMBA_THREADING_LAYER=layer))[0] == "True\n"


@posix
@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_process_pools_after_the_parent_has_aligned(tmp_path, method):
    code = f"""
    import multiprocessing
    if __name__ == "__main__":
        own = job()
        with multiprocessing.get_context("{method}").Pool(2) as pool:
            print(pool.map_async(job, [220] * 2).get(300) == [own] * 2)
    """
    assert finish(start(tmp_path, code))[0] == "True\n"


def installed_copy(tmp_path):
    """The folder of the kernels, in a copy that a script in ``tmp_path`` imports."""
    for package in (nx_partnet, partnet_kernels):
        copy = shutil.copytree(
            Path(package.__file__).parent, tmp_path / package.__name__, ignore=shutil.ignore_patterns("__pycache__")
        )
    return copy


ONE_KERNEL = """
from partnet_kernels.transport import rounding
columns, values = np.zeros((1, 1), np.int32), np.zeros((1, 1), np.float32)
rounding.tally(1, np.array([[5], [5], [7]], np.int32), columns, values)
print(columns.item())
"""


@posix
def test_a_read_only_install_with_no_home(tmp_path):
    (installed_copy(tmp_path) / "__pycache__").touch()  # a file blocks root too, whom permissions do not stop
    out, err = finish(start(tmp_path, ONE_KERNEL, HOME=os.devnull, XDG_CACHE_HOME=None, NUMBA_CACHE_DIR=None))
    assert (out, "NUMBA_CACHE_DIR" in err, list(tmp_path.rglob("*.nbc"))) == ("5\n", True, [])


def test_a_filled_cache_is_read_where_it_cannot_be_written(tmp_path):
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    finish(start(tmp_path, ONE_KERNEL, **cache))
    refusing = "import os, tempfile; tempfile.TemporaryFile = os.mkdir = lambda *_, **__: open('/no/such/folder')"
    assert finish(start(tmp_path, refusing + ONE_KERNEL, **cache)) == ("5\n", "")
    next(tmp_path.rglob("*.nbc")).write_bytes(b"cut short")
    assert finish(start(tmp_path, ONE_KERNEL, **cache))[0] == "5\n"


def test_a_change_to_a_shared_helper_reaches_its_callers(tmp_path):
    helper = installed_copy(tmp_path) / "runtime" / "threads.py"
    assert finish(start(tmp_path, ONE_KERNEL, NUMBA_CACHE_DIR=None))[0] == "5\n"
    helper.write_text(helper.read_text().replace("(chunk + 1) * n // chunks", "0"))  # `span` now gives no rows
    assert finish(start(tmp_path, ONE_KERNEL, NUMBA_CACHE_DIR=None))[0] == "0\n"
    assert len(list(tmp_path.rglob("*.nbc"))) == 1


@posix
def test_a_full_disk_costs_only_the_caching(tmp_path):
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))"
    out, err = finish(start(tmp_path, full + ONE_KERNEL, NUMBA_CACHE_DIR=str(tmp_path / "cache")))
    assert (out, "cannot be kept" in err) == ("5\n", True)
    assert not [path for path in (tmp_path / "cache").rglob("*") if path.is_file()]


@pytest.mark.parametrize(
    "change",
    ["del wrap.emd_c, wrap.emd_c_sparse", "wrap.emd_c = wrap.emd_c_sparse = lambda a, b, c, *_: (c, 0, a, b, 1)"],
)
def test_without_pots_private_calls(tmp_path, change):
    code = """
    import ot.lp.emd_wrap as wrap
    {}
    P, Q = (pn.from_graph(np.random.default_rng(n).random((n, n))) for n in (310, 320))
    print(round(pn.solve(P, Q, method="block", max_iter=4).objective, 10))
    """
    assert len({finish(start(tmp_path, code.format(own)))[0] for own in (change, "")}) == 1


def test_what_others_in_a_container_use_is_not_available(tmp_path):
    for name, content in {"max": "4000000000", "current": "3900000000", "stat": "inactive_file 200000000"}.items():
        (tmp_path / f"memory.{name}").write_text(content)
    code = """
    import pathlib
    from nx_partnet.model import memory
    memory._CGROUPS = pathlib.Path()
    print(memory.available())
    try:
        pn.align(nx.path_graph(4000), nx.cycle_graph(4000), sparse=False)
    except MemoryError as error:
        print("0.3 GB are available" in str(error))
    """
    assert finish(start(tmp_path, code))[0].split() == ["300000000", "True"]


EVERY_KERNEL = """
import warnings
from partnet_kernels.runtime import threads
warnings.simplefilter("error", RuntimeWarning)
G = nx.gnm_random_graph({n}, 3 * {n}, seed=0, directed=True)
H = nx.DiGraph(list(G.edges)[2:])
H.add_node("extra")
small = nx.path_graph(4), nx.star_graph(4)
with threads.serial():
    for options in ({{}}, {{"sparse": True}}):
        print(np.mean([u == v for u, v in pn.align(G, H, similarity={{(0, 0): 1}}, **options).mapping.items()]) > 0.9)
    print(pn.align(small[0], small[0], levels=2).distance == 0)
    print(pn.solve(*map(pn.from_graph, small), method="quadratic", epsilon=9, mass=0.5).converged)
    print(pn.distance(*small) > pn.distance(*small, unbalanced=0.1))
    rings = nx.disjoint_union_all(map(nx.cycle_graph, (3, 3, 6))), nx.disjoint_union_all(map(nx.cycle_graph, (6, 6)))
    exact = [pn.isomorphism(*rings), len(pn.orbits(rings[0])), len(list(pn.find_pattern(nx.cycle_graph(3), rings[0])))]
    exact += [len(pn.common_subgraph([{{0, 1, 2}}, {{2, 3}}], [{{0, 1, 2}}, {{2, 3, 4}}], connected=True).mapping)]
    print(exact == [None, 2, 12, 3] and nx.graph_edit_distance(*small, backend="partnet") == 4)
    P = pn.from_graph(nx.cycle_graph(70))
    print(np.allclose(pn.gradient(P, P, [np.eye(70)])[0].diagonal(), 0))
"""


def test_without_the_compiler(tmp_path):
    shutil.copy(Path(__file__).parents[1] / "unset.py", tmp_path)
    code = "import partnet_kernels, unset; unset.spoil(pn); unset.spoil(partnet_kernels)" + EVERY_KERNEL.format(n=12)
    assert finish(start(tmp_path, code, NUMBA_DISABLE_JIT="1"))[0] == "True\n" * 7


def test_with_bounds_checking(tmp_path):
    process = start(tmp_path, EVERY_KERNEL.format(n=90), NUMBA_BOUNDSCHECK="1", NUMBA_CACHE_DIR=str(tmp_path / "cache"))
    assert finish(process)[0] == "True\n" * 7


def test_other_peoples_numba_code_is_left_alone(tmp_path):
    code = """
    import gc, numba
    from numba.core import event
    from numba.experimental import jitclass
    listeners = {kind: list(own) for kind, own in event._registered.items() if own}
    job(20)

    @jitclass([("count", numba.int64)])
    class Counter:
        def __init__(self):
            self.count = 3

    scope = {}
    exec("def made(x): return x + 1", scope)
    print(Counter().count, numba.njit(scope["made"])(1), gc.isenabled())
    print(listeners == {kind: own for kind, own in event._registered.items() if own})
    """
    assert finish(start(tmp_path, code))[0] == "3 2 True\nTrue\n"


UNTESTED_NUMBA = "import numba; numba.version_info = numba.version_info._replace(short=(0, 99))\n"


def test_an_untested_numba_gives_the_same_results_and_keeps_its_kernels(tmp_path):
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    code = EVERY_KERNEL.format(n=90) + "print(job(), 'partnet_kernels.runtime.cache' in sys.modules)"
    usual = finish(start(tmp_path, code))[0]
    assert finish(start(tmp_path, UNTESTED_NUMBA + code, **cache))[0] == usual.replace(" True", " False")
    loaded = "job(); from partnet_kernels.matching.sweeps import sweep; print(len(sweep.stats.cache_misses))"
    assert finish(start(tmp_path, UNTESTED_NUMBA + loaded, **cache))[0] == "0\n"


@posix
def test_an_untested_numba_with_nowhere_to_write(tmp_path):
    kernels = installed_copy(tmp_path)
    for folder in (kernels, *(path for path in kernels.iterdir() if path.is_dir())):
        (folder / "__pycache__").touch()
    nowhere = {"HOME": os.devnull, "XDG_CACHE_HOME": None, "NUMBA_CACHE_DIR": None}
    assert finish(start(tmp_path, UNTESTED_NUMBA + ONE_KERNEL, **nowhere))[0] == "5\n"


def test_after_compile_nothing_waits(tmp_path):
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    out, err = finish(start(tmp_path, "from nx_partnet.cli import main; sys.exit(main(['compile']))", **cache))
    assert str(tmp_path) in out and "compiling" in err
    assert finish(start(tmp_path, EVERY_KERNEL.format(n=90) + "job(500)", **cache)) == ("True\n" * 7, "")


def test_two_first_runs_share_an_empty_cache(tmp_path):
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    runs = [finish(process) for process in [start(tmp_path, "print(job(20))", **cache) for _ in range(2)]]
    assert all("compiling" in err for _, err in runs)
    assert finish(start(tmp_path, "print(job(20))", **cache)) == (runs[0][0], "") == (runs[1][0], "")


@posix
def test_ctrl_c_stops_a_solve_that_would_never_end(tmp_path):
    nx_files = "nx.write_edgelist(nx.gnm_random_graph(300, 900, seed=0), 'a.txt')"
    flags = "--method proximal --step 1e3 --tol 0 --max-iter 100000000 --progress"
    code = f"""
    import signal
    from nx_partnet.cli import main
    signal.signal(signal.SIGINT, signal.default_int_handler)
    {nx_files}
    sys.exit(main("align a.txt a.txt -o out.csv {flags}".split()))
    """
    (tmp_path / "out.csv").write_text("old")
    with start(tmp_path, code) as process:
        try:
            while (line := process.stderr.readline()) and " steps/s" not in line.replace("? steps/s", ""):
                pass
            process.send_signal(signal.SIGINT)
            err = process.communicate(timeout=120)[1]
        finally:
            process.kill()
    assert (process.returncode, err.splitlines()[-1]) == (130, "nx-partnet: interrupted")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.txt", "out.csv", "script.py"]
    assert (tmp_path / "out.csv").read_text() == "old"


def test_a_thousand_solves_leave_nothing_behind(tmp_path):
    code = """
    import gc, numba, psutil, threadpoolctl
    graphs = [nx.gnm_random_graph(12 + n % 3, 25, seed=n) for n in range(6)]

    def work(count):
        job()
        pn.pairwise_distances(graphs)
        for n in range(count):
            pn.distance(graphs[n % 6], graphs[n % 5])
        gc.collect()
        threads = [pool["num_threads"] for pool in threadpoolctl.threadpool_info()], numba.get_num_threads()
        settings = threads, random.getstate(), repr(np.random.get_state())
        return psutil.Process().memory_info().rss, len(gc.get_objects()), settings

    numba.set_num_threads(1)
    before, after = work(100), work(1000)
    print(after[0] - before[0] < 5e6, after[1] - before[1] < 500, after[2] == before[2], numba.get_num_threads())
    """
    assert finish(start(tmp_path, code))[0] == "True True True 1\n"


def test_imports_are_light(tmp_path):
    assert finish(start(tmp_path, "print({'numba', 'scipy', 'ot'} & sys.modules.keys())"))[0] == "set()\n"
