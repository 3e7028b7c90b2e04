"""Self-paced starts from standing, detected by the movement-related cortical potential."""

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
        context.show_text("Stand still")
        yield from context.stop_walking()
        yield from context.wait(1.0)
        self.await_commands()
        yield from context.wait(self.random.uniform(*self.settings.interval))
        yield from context.wait_for_body(self.accepts_commands)
        yield from self._start()
        context.gate.enabled.discard(self.task.name)
        yield from context.wait(_FIRST_STEPS)

    def abandon(self) -> None:
        self.context.count("starts_missed")

    def trigger(self, label: str) -> Script:
        if label == "start":
            yield from self._start()
        else:
            yield from self.context.stop_walking()
            self._idle_since = self.context.time

    def await_commands(self) -> None:
        self.context.wearer.goal = "stand"
        self.context.gate.enabled.add(self.task.name)
        self._idle_since = self.context.time

    def accepts_commands(self) -> bool:
        return self.context.commanded_mode == "standing"

    def on_command(self, label: str) -> None:
        if self.context.move("walk", origin="decoder").accepted:
            self._commanded_at = self.context.time

    def _start(self) -> Script:
        context = self.context
        onset = context.plan_movement("start")
        early, late = (onset + offset for offset in self.task.tolerance)
        self.mark_lead_in(self._idle_since, onset)
        context.mark("start", onset)
        yield from context.wait_until(early)
        context.wearer.goal = "nothing"
        yield from context.wait_until(onset)
        context.show_text("Walk")
        if context.closed_loop:
            yield from context.wait_for(lambda: self._commanded_at >= early, late - context.time)
        detected = self._commanded_at >= early
        context.count("starts_missed", not detected)
        if detected:
            context.measure("lead_over_first_step_s", onset - self._commanded_at)
        yield from context.start_walking()
        context.show_text("")
