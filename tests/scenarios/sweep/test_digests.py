import os
import subprocess
import sys

SCRIPT = """
import abc, dataclasses, enum, logging, typing
from gaitloop.scenarios.sweep.digests import digest

T, LOG, CHANNELS = typing.TypeVar("T"), logging.getLogger("mine"), {"Cz", "C3", "C4", "Pz"}
result = object()

class Side(enum.Enum):
    LEFT = 1

@dataclasses.dataclass
class Mine(abc.ABC, typing.Generic[T]):
    side: Side = Side.LEFT
    @property
    def used(self):
        LOG.info(self.result)
        return [name for name in CHANNELS if name in {"Cz", "Fz", "Oz"}]
    @staticmethod
    def gain():
        return 2

before = digest(Mine())
result = 5
assert digest(Mine()) == before
print(before)
"""


def test_a_scripts_class_has_one_digest_in_every_process_until_its_code_changes(tmp_path):
    def digest_of(source, seed):
        (path := tmp_path / f"script{seed}.py").write_text(source)
        return subprocess.check_output([sys.executable, path], env=os.environ | {"PYTHONHASHSEED": seed})

    assert (
        digest_of(SCRIPT, "1")
        == digest_of(SCRIPT, "2")
        != digest_of(SCRIPT.replace("return 2", "return 3"), "3")
    )
