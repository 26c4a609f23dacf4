import os
import subprocess
import sys

import pytest


@pytest.mark.slow
def test_only_the_first_run_says_that_it_is_compiling(tmp_path):
    arguments = ["hazard", "--at", "139.77,35.68", "--sources", "sketch", "--json"]
    command = [sys.executable, "-m", "geo_risk", *arguments]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "compiled")}
    runs = [
        subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, check=True)
        for _ in range(2)
    ]
    assert [run.stderr.count(b"Compiling the calculation") for run in runs] == [1, 0]
    assert runs[0].stdout == runs[1].stdout
