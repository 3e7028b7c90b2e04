import re
import subprocess
import sys
import zipfile
from importlib.util import find_spec
from pathlib import Path

import pytest

EXAMPLE = Path(__file__).resolve().parents[2] / "examples" / "eegnet.py"


@pytest.mark.slow
@pytest.mark.skipif(not find_spec("braindecode"), reason="needs the extra braindecode")
def test_eegnet_is_calibrated_on_real_files_checked_stored_and_run(data, tmp_path):
    files = [data / "eegmmidb" / "S004" / f"S004R{run:02}.edf" for run in (6, 10, 14)]
    done = subprocess.run([sys.executable, EXAMPLE, *files], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]
    assert "2 passed" in done.stdout, done.stdout
    assert float(re.findall(r"kept out: (\S+)", done.stdout)[0]) > 0.6
    with zipfile.ZipFile(tmp_path / "eegnet.model") as file:
        index = file.read("model.json")
    assert b"conv_temporal.weight" in index
    assert b'"calibration"' not in index
