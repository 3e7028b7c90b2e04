"""Left, right or straight on at a junction, after Anand et al."""

from gaitloop.scenarios.corridor import BRANCHES
from gaitloop.scenarios.paradigm import Interval, Paradigm, ProtocolSettings
from gaitloop.scenarios.trial_context import NOTICE, Script

_TURN_BEGINS_BEFORE_CENTRE = 0.7
_LONGEST_WAIT_FOR_ANSWER = 1.0
_ONE_CYCLE = ("left", "right", "straight", "straight")


class Turn90Settings(ProtocolSettings):
    interval: Interval = (5.0, 6.0)
    """Seconds of straight walking before each junction."""


class Turn90(Paradigm[Turn90Settings]):
    settings_class = Turn90Settings
    labels = ("straight", "left", "right")
    _coming: tuple[str, ...] = ()
    _taken: str | None = None

    def trial(self) -> Script:
        stage = self.stage
        # The study's fixed order is shuffled, or a decoder could count instead of decode.
        self._coming = self._coming or tuple(map(str, self.random.permutation(_ONE_CYCLE)))
        label, self._coming = self._coming[0], self._coming[1:]
        self._add_junction(self.random.uniform(*self.settings.interval))
        yield from stage.walk_on()
        reach = _TURN_BEGINS_BEFORE_CENTRE + NOTICE * stage.walking_speed
        yield from stage.wait_for(lambda: stage.corridor.to_corner(stage.body) <= reach)
        stage.armed.add(self.task.name)
        yield from self._cross(label)

    def happen(self, label: str) -> Script:
        self._add_junction(NOTICE)
        yield from self._cross(label)

    def can_obey(self) -> bool:
        return True

    def obey(self, label: str) -> None:
        if self._taken is None and not self.stage.corridor.at_junction:
            # A replayed recording has no route, so the junction is where the answer falls.
            self._add_junction(0.0)
        if self.stage.corridor.at_junction:
            self._take(label, by_decoder=True)

    def _cross(self, label: str) -> Script:
        stage = self.stage
        onset = stage.intend(label, stage.time + NOTICE)
        stage.mark(label, onset)
        yield from stage.wait_until(onset)
        stage.say("Straight on" if label == "straight" else f"Turn {label}")
        self._taken = ""
        if stage.closed_loop:
            stage.asked.add(self.task.name)
            yield from stage.wait_for(lambda: bool(self._taken), _LONGEST_WAIT_FOR_ANSWER)
        if not self._taken:
            self._take("straight" if stage.closed_loop else label, by_decoder=False)
        stage.count("wrong_branches", self._taken != label)
        yield from stage.wait(self.task.recovery)
        stage.say("")

    def _take(self, branch: str, by_decoder: bool) -> None:
        if self._taken is not None:
            self._taken = branch
        self.stage.corridor.pass_corner(branch)
        if branch != "straight":
            self.stage.move("turn", BRANCHES[branch], "decoder" if by_decoder else "person")

    def _add_junction(self, seconds: float) -> None:
        stage = self.stage
        stage.corridor.add_junction(stage.body, seconds * stage.walking_speed + _TURN_BEGINS_BEFORE_CENTRE)
