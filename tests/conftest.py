import os
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"

LOOPBACK_ONLY = """\
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
MachineAddresses = {127.0.0.1}
[lab]
KnownPeers = {127.0.0.1}
SessionID = gaitloop-tests-%d
[log]
level = -2
"""

settings.register_profile(
    "gaitloop", deadline=None, derandomize=True, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("gaitloop")


def pytest_configure(config):
    # liblsl broadcasts by default. Child processes and peers inherit only this variable.
    folder = tempfile.TemporaryDirectory(prefix="gaitloop-lsl-")
    config.add_cleanup(folder.cleanup)
    path = Path(folder.name) / "lsl_api.cfg"
    path.write_text(LOOPBACK_ONLY % os.getpid())
    os.environ["LSLAPICFG"] = str(path)
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(name, "1")


@pytest.fixture(scope="session")
def data():
    """The folder of real public recordings."""
    if not SHARED_DATA.is_dir():
        pytest.skip("the real recordings are not in ../shared/data")
    return SHARED_DATA
