"""Self-paced starts from standing, told by the movement-related cortical potential."""

from gaitloop.scenarios.paradigm import Interval, Paradigm, ProtocolSettings
from gaitloop.scenarios.trial_context import Script

_FIRST_STEPS = 2.5


class GaitStartSettings(ProtocolSettings):
    interval: Interval = (4.0, 7.0)
    """Seconds of standing before the subject begins to prepare a start."""


class GaitStartParadigm(Paradigm[GaitStartSettings]):
    settings_class = GaitStartSettings
    labels = ("rest", "start")
    _commanded_at = -1e9
    _idle_since = 0.0

    def trial(self) -> Script:
        context = self.context
        context.say("Stand still")
        yield from context.come_to_rest()
        yield from context.wait(1.0)
        self.stand_by()
        yield from context.wait(self.random.uniform(*self.settings.interval))
        yield from context.wait_for(self.can_obey)
        yield from self._start()
        context.gate.enabled.discard(self.task.name)
        yield from context.wait(_FIRST_STEPS)

    def happen(self, label: str) -> Script:
        if label == "start":
            yield from self._start()
        else:
            yield from self.context.come_to_rest()
            self._idle_since = self.context.time

    def stand_by(self) -> None:
        self.context.wearer.wish = "stand"
        self.context.gate.enabled.add(self.task.name)
        self._idle_since = self.context.time

    def can_obey(self) -> bool:
        return self.context.state.mode == "standing"

    def obey(self, label: str) -> None:
        if self.context.move("walk", origin="decoder").accepted:
            self._commanded_at = self.context.time

    def _start(self) -> Script:
        context = self.context
        onset = context.intend("start")
        early, late = (onset + offset for offset in self.task.tolerance)
        self.lead_in(self._idle_since, onset)
        context.mark("start", onset)
        yield from context.wait_until(early)
        context.wearer.wish = "nothing"
        yield from context.wait_until(onset)
        context.say("Walk")
        if context.closed_loop:
            yield from context.wait_for(lambda: self._commanded_at >= early, late - context.time)
        detected = self._commanded_at >= early
        context.count("starts_missed", not detected)
        if detected:
            context.measure("lead_over_first_step_s", onset - self._commanded_at)
        yield from context.walk_on()
        context.say("")
