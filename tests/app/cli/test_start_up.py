import subprocess
import sys

import pytest

SCRIPT = "import sys; from gaitloop.cli import main; assert main() == 0; print(*sys.modules)"
SLOW_TO_IMPORT = {"scipy.signal", "scipy.stats", "sklearn", "pandas", "matplotlib"}


def imported_by(*arguments):
    done = subprocess.run([sys.executable, "-c", SCRIPT, *arguments], check=True, capture_output=True)
    return set(done.stdout.decode(errors="replace").split())


@pytest.mark.slow
def test_short_commands_import_no_library_that_they_can_do_without(tmp_path):
    edf = tmp_path / "a.edf"
    synth = ("synth", "imagery", "--duration=2", f"--out={edf}", "--overwrite")
    imported_by(*synth)  # fills the caches
    assert not imported_by(*synth) & SLOW_TO_IMPORT
    assert not imported_by("inspect", edf) & {*SLOW_TO_IMPORT, "numba"}
