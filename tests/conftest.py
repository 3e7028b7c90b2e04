import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path
from shutil import which

import pytest
from hypothesis import HealthCheck, settings

ROOT = Path(__file__).resolve().parents[1]
SHARED_DATA = ROOT.parent / "shared" / "data"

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


@pytest.fixture(scope="session")
def small_twin(tmp_path_factory):
    """The file of a twin of a strong synthetic person, who imagined walking in cap8 at 128 Hz."""
    from gaitloop.api.arguments import make_experiment
    from gaitloop.scenarios.experiments.calibration import collect_calibration
    from gaitloop.scenarios.twins.fitting import fit_twin_model
    from gaitloop.synth.twin.twin_file import write_twin

    protocol = {"calibration_trials": 12, "rest": 5.0, "imagery": 5.0}
    settings = {"rate": 128, "montage": "cap8", "imu_rate": 0, "protocol": protocol}
    calibration = collect_calibration(make_experiment("imagery", subject="strong", seed=1, settings=settings))
    path = tmp_path_factory.mktemp("twin") / "small.twin"
    write_twin(fit_twin_model(calibration.parts, 0.7, calibration.origin), path)
    return path


class Computer:
    """A network namespace with no way out: the only place where liblsl runs without `LOOPBACK_ONLY`."""

    def __init__(self, stack, folder, unshare):
        self._stack, self._folder = stack, folder
        holder = self._open([*unshare, "--net", "sh", "-c", "echo made && exec cat"])
        if holder.stdout.readline() != "made\n":
            pytest.skip("no network namespace can be made here")
        self._pid = holder.pid
        assert Path(f"/proc/{self._pid}/ns/net").readlink() != Path("/proc/self/ns/net").readlink()
        as_user = ["--user", "--preserve-credentials"] if os.geteuid() else []
        self._enter = ["nsenter", f"--target={self._pid}", "--net", *as_user]
        self._ip("link set lo up")

    def connect_another(self):
        """A second computer, on a cable to this one. Each has it as `eth0`."""
        other = Computer(self._stack, self._folder, [*self._enter, "unshare"])
        self._ip(f"link add eth0 type veth peer name eth0 netns {other._pid}")
        for number, computer in enumerate((self, other), 1):
            computer._ip(f"address add 192.0.2.{number}/24 dev eth0")
            computer._ip("link set eth0 up")
            computer._ip("route add default dev eth0")
        return other

    def python(self, *arguments, liblsl=None):
        """Start Python with no LSL settings, and with pylsl's own liblsl unless another is given."""
        env = {name: value for name, value in os.environ.items() if name not in ("LSLAPICFG", "PYLSL_LIB")}
        env |= {"HOME": str(self._folder)} | ({"PYLSL_LIB": str(liblsl)} if liblsl else {})
        return self._open([*self._enter, sys.executable, "-u", *map(str, arguments)], env=env)

    def _ip(self, words):
        if subprocess.run([*self._enter, "ip", *words.split()]).returncode:
            pytest.skip(f"`ip {words}` fails in a network namespace here")

    def _open(self, command, **options):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        process = self._stack.enter_context(subprocess.Popen(command, cwd=self._folder, **pipes, **options))
        self._stack.callback(process.kill)
        return process


@pytest.fixture
def new_computer(tmp_path):
    """Makes a `Computer` that has only loopback. Its programs end with the test."""
    if not all(map(which, ("unshare", "nsenter", "ip"))):
        pytest.skip("a network namespace needs Linux, with unshare, nsenter and ip")
    if Path("/etc/lsl_api/lsl_api.cfg").exists():
        pytest.skip("/etc/lsl_api/lsl_api.cfg would replace the settings under test")
    as_user = ["--user", "--map-root-user"] if os.geteuid() else []
    with ExitStack() as stack:
        yield lambda: Computer(stack, tmp_path, ["unshare", *as_user])


@pytest.fixture(scope="session")
def liblsls():
    """The file of each liblsl that other programs use, by version, as far as `.ci/run` has installed them."""
    specs = filter(None, map(find_spec, ("pylsl", "mne_lsl")))
    folders = [ROOT / ".tools" / "liblsl-1.16" / "lib", *(Path(spec.origin).parent for spec in specs)]
    files = [file for folder in folders for file in folder.rglob("liblsl.so.*.*.*")]
    return {".".join(file.name.split(".")[2:4]): file for file in files} or pytest.skip("needs liblsl.so")
