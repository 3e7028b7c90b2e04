"""Print each speed beside its peer or floor: python -m benchmarks [PART...]"""

import os
import sys
import tempfile
from importlib import import_module
from pathlib import Path

PARTS = ("synth", "sim", "decoders", "streams", "vr", "loop", "session", "environment", "sweep")
LOOPBACK_ONLY = """\
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
MachineAddresses = {127.0.0.1}
[lab]
KnownPeers = {127.0.0.1}
[log]
level = -3
"""


def main(parts: list[str]) -> None:
    if unknown := set(parts) - set(PARTS):
        sys.exit(f"There is no benchmark {', '.join(unknown)}. Choose from: {', '.join(PARTS)}.")
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[name] = "1"
    with tempfile.TemporaryDirectory() as folder:
        # Peers and child processes would otherwise broadcast.
        settings = Path(folder) / "lsl_api.cfg"
        settings.write_text(LOOPBACK_ONLY)
        os.environ.setdefault("LSLAPICFG", str(settings))
        print("| Measurement | gaitloop | Peer or floor | Its figure | Ratio | Target |")
        print("|---" * 6 + "|")
        for part in parts or PARTS:
            for row in import_module(f"benchmarks.{part}").measure():
                ratio = f"{row.ours / row.peer:.3g}" if row.peer else ""
                ours, peer = (
                    f"{figure:,.0f}" if figure >= 100 else f"{figure:.3g}" for figure in (row.ours, row.peer)
                )
                cells = (row.name, f"{ours} {row.unit}", row.peer_name, peer, ratio, row.target)
                print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
