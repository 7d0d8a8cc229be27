"""The first `analyze` after an install and the next ones, beside release 0.1.0 on the same machine."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.timing import best_times_s, compare
from edge_agent.simulate import walk
from tests.support.data import ROOT
from tests.support.streams import csv_text

_COMMITS = "HEAD", "e5488f9"


def _analyze(folder: Path) -> None:
    command = [sys.executable, "-m", "edge_agent", "analyze", "../walk.csv"]
    subprocess.run(command, cwd=folder, env=os.environ | {"PYTHONPATH": ""}, check=True, capture_output=True)


def _analyze_first(folder: Path) -> None:
    for compiled in folder.rglob("*.nb[ic]"):
        compiled.unlink()
    _analyze(folder)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        Path(name, "walk.csv").write_text(csv_text(walk(100, seed=0).accel_m_s2))
        folders = [Path(name, commit) for commit in _COMMITS]
        for folder in folders:
            packed = subprocess.check_output(
                ["git", "archive", folder.name, "edge_agent", "drivers"], cwd=ROOT
            )
            with tarfile.open(fileobj=io.BytesIO(packed)) as archive:
                archive.extractall(folder, filter="data")
            subprocess.run([sys.executable, "-m", "compileall", "-q", folder], check=True)  # As pip does.
        first = best_times_s(*(partial(_analyze_first, folder) for folder in folders), rounds=3)
        warm = best_times_s(*(partial(_analyze, folder) for folder in folders), rounds=7)
    print(f"100 s of walking, on {os.cpu_count()} cores")
    compare("The first analyze", first[0], "Release 0.1.0", first[1], target=2)
    compare("A later one", warm[0], "Release 0.1.0", warm[1], target=1)


if __name__ == "__main__":
    main()
