"""Self-paced starts from standing, told by the movement-related cortical potential."""

from gaitloop.scenarios.paradigm import Interval, Paradigm, ProtocolSettings
from gaitloop.scenarios.trial_context import Script

_FIRST_STEPS = 2.5


class GaitStartSettings(ProtocolSettings):
    interval: Interval = (4.0, 7.0)
    """Seconds of standing before the subject begins to prepare a start."""


class GaitStart(Paradigm[GaitStartSettings]):
    settings_class = GaitStartSettings
    labels = ("rest", "start")
    _commanded_at = -1e9
    _idle_since = 0.0

    def trial(self) -> Script:
        stage = self.stage
        stage.say("Stand still")
        yield from stage.come_to_rest()
        yield from stage.wait(1.0)
        self.stand_by()
        yield from stage.wait(self.random.uniform(*self.settings.interval))
        yield from stage.wait_for(self.can_obey)
        yield from self._start()
        stage.armed.discard(self.task.name)
        yield from stage.wait(_FIRST_STEPS)

    def happen(self, label: str) -> Script:
        if label == "start":
            yield from self._start()
        else:
            yield from self.stage.come_to_rest()
            self._idle_since = self.stage.time

    def stand_by(self) -> None:
        self.stage.wearer.wish = "stand"
        self.stage.armed.add(self.task.name)
        self._idle_since = self.stage.time

    def can_obey(self) -> bool:
        return self.stage.body.mode == "standing"

    def obey(self, label: str) -> None:
        if self.stage.move("walk", origin="decoder").accepted:
            self._commanded_at = self.stage.time

    def _start(self) -> Script:
        stage = self.stage
        onset = stage.intend("start")
        early, late = (onset + offset for offset in self.task.tolerance)
        self.lead_in(self._idle_since, onset)
        stage.mark("start", onset)
        yield from stage.wait_until(early)
        stage.wearer.wish = "nothing"
        yield from stage.wait_until(onset)
        stage.say("Walk")
        if stage.closed_loop:
            yield from stage.wait_for(lambda: self._commanded_at >= early, late - stage.time)
        detected = self._commanded_at >= early
        stage.count("starts_missed", not detected)
        if detected:
            stage.measure("lead_over_first_step_s", onset - self._commanded_at)
        yield from stage.walk_on()
        stage.say("")
