"""The first `analyze` after an install and the next ones, beside release 0.1.0 on the same machine."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from benchmarks.timing import compare
from edge_agent.simulate import walk
from tests.support.data import ROOT
from tests.support.streams import csv_text

_COMMITS = "HEAD", "e5488f9"


def _analyze_s(folder: Path) -> float:
    began_s = time.perf_counter()
    command = [sys.executable, "-m", "edge_agent", "analyze", "../walk.csv"]
    subprocess.run(command, cwd=folder, env=os.environ | {"PYTHONPATH": ""}, check=True, capture_output=True)
    return time.perf_counter() - began_s


def _first_s(folder: Path) -> float:
    for compiled in folder.rglob("*.nb[ic]"):
        compiled.unlink()
    return _analyze_s(folder)


def _best_s(timed: Callable[[Path], float], folders: list[Path], *, rounds: int) -> list[float]:
    return [min(own) for own in zip(*(list(map(timed, folders)) for _ in range(rounds)), strict=True)]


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
        first, warm = _best_s(_first_s, folders, rounds=3), _best_s(_analyze_s, folders, rounds=7)
    print(f"100 s of walking, on {os.cpu_count()} cores")
    compare("The first analyze", first[0], "Release 0.1.0", first[1], target=2)
    compare("A later one", warm[0], "Release 0.1.0", warm[1], target=1)


if __name__ == "__main__":
    main()
