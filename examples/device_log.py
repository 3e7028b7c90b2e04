"""A body of one's own: it writes what an exoskeleton's driver would be sent, to device.log.

The EEG is cut off during a walk, so the log also has a stop from the watchdog. For a real device, replace the
file by its port, and run with a live `source` or with `realtime=True`.
"""

from pathlib import Path

import gaitloop

WORDS = {"walk": "GO", "turn": "TURN", "stop": "STOP"}


class LoggedDevice(gaitloop.SimulatedBody):
    def __init__(self, settings):
        super().__init__(settings)
        self.port = Path("device.log").open("w", buffering=1, encoding="utf-8")  # noqa: SIM115

    def obey(self, command):
        word = WORDS.get(command.action, "EMERGENCY")  # whatever else is asked, stopping at once is safe
        self.port.write(f"{command.time:6.2f} s  {word:<9} {command.value:g}  from the {command.origin}\n")
        super().obey(command)

    def close(self):
        self.port.close()
        super().close()


small = {"rate": 125, "montage": "cap16", "protocol.calibration_trials": 3, "protocol.trials": 1}
gaitloop.run(
    "imagery", subject="strong", body=LoggedDevice, faults=["outage:at=44,duration=2"], settings=small
)
print(Path("device.log").read_text(encoding="utf-8"))
