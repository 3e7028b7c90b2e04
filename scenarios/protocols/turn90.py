"""Left, right or straight on at a junction, after Anand et al."""

from typing import Any, Literal

from gaitloop.scenarios.corridor import BRANCHES
from gaitloop.scenarios.paradigm import Interval, Paradigm, ProtocolSettings
from gaitloop.scenarios.trial_context import PREPARATION_TIME, Script

_TURN_BEGINS_BEFORE_CENTRE = 0.7
_ANSWER_TIMEOUT = 1.0
_ONE_CYCLE = ("left", "right", "straight", "straight")
_STUDY_CYCLE = ("right", "straight", "left", "straight")
_STUDY_PAUSE = (2.0, 3.0)  # s
_STUDY_EQUIPMENT = {"electrodes": "passive", "amplifier.reference": ("FCz",)}


class Turn90Settings(ProtocolSettings):
    interval: Interval = (5.0, 6.0)
    """Seconds of straight walking before each junction."""
    design: Literal["shuffled", "study"] = "shuffled"
    """`study` has the study's fixed order, pauses and electrodes. Standing gives its straight trials away."""

    def equipment(self) -> dict[str, Any]:
        return _STUDY_EQUIPMENT if self.design == "study" else {}


class Turn90Paradigm(Paradigm[Turn90Settings]):
    settings_class = Turn90Settings
    labels = ("straight", "left", "right")
    _coming: tuple[str, ...] = ()
    _branch_taken: str | None = None

    def trial(self) -> Script:
        context, is_study = self.context, self.settings.design == "study"
        if not self._coming:
            # With a fixed order, a decoder could count instead of decode.
            self._coming = _STUDY_CYCLE if is_study else tuple(map(str, self.random.permutation(_ONE_CYCLE)))
        label, self._coming = self._coming[0], self._coming[1:]
        if is_study:
            context.show_text("Stand still")
            yield from context.stop_walking()
        if is_study and label == "straight":
            self._add_junction(0.0)
            context.gate.enabled.add(self.task.name)
            yield from self._cross(label, standing_for=self.random.uniform(*_STUDY_PAUSE))
            return
        self._add_junction(self.random.uniform(*self.settings.interval))
        if is_study:
            context.show_text("Walk")
        yield from context.start_walking()
        reach = _TURN_BEGINS_BEFORE_CENTRE + PREPARATION_TIME * context.walking_speed
        walk = self.settings.interval[1]
        yield from context.wait_for_body(lambda: context.corridor.to_corner(context.state) <= reach, walk)
        context.gate.enabled.add(self.task.name)
        yield from self._cross(label)

    def abandon(self) -> None:
        self.context.count("wrong_branches")
        corridor = self.context.corridor
        if corridor.at_junction or corridor.bend is not None:
            corridor.pass_corner()

    def trigger(self, label: str) -> Script:
        self._add_junction(PREPARATION_TIME)
        yield from self._cross(label)

    def accepts_commands(self) -> bool:
        return True

    def on_command(self, label: str) -> None:
        if self._branch_taken is None and not self.context.corridor.at_junction:
            # A replayed recording has no route, so the junction is where the answer falls.
            self._add_junction(0.0)
        # An answer that comes after its junction must not take the next one.
        if self.context.corridor.at_junction and not self._branch_taken:
            self._take(label, by_decoder=True)

    def _cross(self, label: str, standing_for: float = 0.0) -> Script:
        """After `standing_for` seconds of a pause, the event is a gait start, and is prepared as one."""
        context = self.context
        due = context.time + (standing_for or PREPARATION_TIME)
        onset = context.plan_movement("start" if standing_for else label, due)
        context.mark(label, onset)
        yield from context.wait_until(onset)
        if standing_for:
            context.wearer.goal = "walk"
            if not context.gate.halted:
                context.move("walk")
        context.show_text("Straight on" if label == "straight" else f"Turn {label}")
        self._branch_taken = ""
        if context.closed_loop:
            context.gate.queried.add(self.task.name)
            yield from context.wait_for(lambda: bool(self._branch_taken), _ANSWER_TIMEOUT)
        if not self._branch_taken:
            self._take("straight" if context.closed_loop else label, by_decoder=False)
        context.count("wrong_branches", self._branch_taken != label)
        yield from context.wait(self.task.recovery)
        context.show_text("")

    def _take(self, branch: str, by_decoder: bool) -> None:
        if self._branch_taken is not None:
            self._branch_taken = branch
        self.context.corridor.pass_corner(branch)
        if branch != "straight":
            self.context.move("turn", BRANCHES[branch], "decoder" if by_decoder else "person")

    def _add_junction(self, seconds: float) -> None:
        context = self.context
        context.corridor.add_junction(
            context.state, seconds * context.walking_speed + _TURN_BEGINS_BEFORE_CENTRE
        )
