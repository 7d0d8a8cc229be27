import multiprocessing
import os
import subprocess
import sys

import pytest

from edge_agent.runtime.kernels import kernel
from edge_agent.warmup.compiling import SharedCompiling, usable_cores
from tests.support.data import ROOT

PROGRAM = """
import sys
import numpy as np
from edge_agent.runtime.kernels import KERNELS
from edge_agent.simulate import walk
from edge_agent.warmup import warm_up
from edge_agent.warmup.parts import PARTS
from tests.support.streams import run_pipeline

def compiled():
    return {(kernel.__name__, str(types)) for kernel in KERNELS for types in kernel.signatures}

still = np.random.default_rng(0).normal([9.8, 0, 0], 0.02, (900, 3))
walks = [walk(seconds, seed=seed).accel_m_s2 for seed, seconds in enumerate([160, 25, 25, 25])]
accel = np.vstack([part for each in walks for part in (each, still)])
warm_up(live=False)
for_files = compiled()
run_pipeline(accel)
for part in PARTS:
    part(walks[0][:3000])
assert compiled() == for_files, compiled() - for_files
warm_up()
before = compiled()
assert before > for_files
records = run_pipeline(accel, cuts=range(0, len(accel), 100))
assert {"epoch", "long_walk", "short_walks"} <= {record["type"] for record in records}
assert compiled() == before, compiled() - before
"""


HELPED = """
import multiprocessing, os, sys, threading
from pathlib import Path
from edge_agent.runtime.kernels import kernel
from edge_agent.warmup.compiling import SharedCompiling
from tests.support.waiting import wait_for

if sys.argv[1] == "Spawn":
    threading.Thread(target=threading.Event().wait, daemon=True).start()
with SharedCompiling():
    kernel()(lambda x: 2 * x)(2)
    print(*multiprocessing.active_children())
    wait_for(lambda: list(Path(os.environ["NUMBA_CACHE_DIR"]).rglob("*write_frames*.nbc")), "the helper")
"""


@pytest.mark.skipif(usable_cores() < 2, reason="One core gets no helper.")
@pytest.mark.parametrize("start", ["Fork", "Spawn"])
def test_a_helper_fills_the_cache_in_silence_and_is_a_fork_unless_there_are_threads(tmp_path, start):
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", HELPED, start]
    done = subprocess.run(command, cwd=ROOT, env=env, capture_output=True, text=True)
    assert (done.returncode, len(done.stderr.splitlines())) == (0, 1), done.stderr
    assert f"{start}Process" in done.stdout


def test_after_the_warm_up_no_kind_of_walk_meets_the_compiler():
    done = subprocess.run([sys.executable, "-c", PROGRAM], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_compiling_is_announced_only_when_it_happens_and_leaves_no_process(capsys):
    space = {}
    exec("def double(x): return 2 * x", space)  # With no file, it has no cache.
    double = kernel()(space["double"])
    others = multiprocessing.active_children()
    for expected in 1, 0:
        with SharedCompiling():
            assert double(2) == 4
        assert capsys.readouterr().err.count("Compiling the analysis") == expected
    assert multiprocessing.active_children() == others
