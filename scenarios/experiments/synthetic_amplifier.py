"""The synthetic subject as a source with markers, for serving on LSL."""

from dataclasses import replace

from gaitloop.core.body import BodyState
from gaitloop.core.event_log import Entry
from gaitloop.core.recording import Event
from gaitloop.core.signals import Block
from gaitloop.scenarios.experiments.experiment import Experiment
from gaitloop.scenarios.loop.loop import Loop
from gaitloop.scenarios.loop.recorder import Pending
from gaitloop.scenarios.marker_labels import UNSCORED, Labeller
from gaitloop.sim.bodies import make_body
from gaitloop.streams import markers
from gaitloop.streams.lsl.inlets import MarkerInlet


class Amplifier:
    """It follows its own protocol for ever, or with `cues`, whatever another program's markers ask for."""

    def __init__(
        self, experiment: Experiment, session: int, cues: MarkerInlet | None, labeller: Labeller
    ) -> None:
        scenario, subject = experiment.scenario, experiment.subject(session)
        self.info, self._cues, self._labeller = subject.info, cues, labeller
        self._body = make_body(scenario.calibration_body, scenario.body, experiment.seed)
        self._loop = Loop(
            scenario, subject, self._body, subject=subject, seed=experiment.seed, session=session
        )
        self._pending = Pending()
        self._loop.observers.append(self)
        if cues:
            self._loop.follow_prompts()
        else:
            self._loop.follow_protocol(None)

    def read(self, until: float) -> Block | None:
        """One tick's samples: the player reads once a tick."""
        for _, text in self._cues.poll() if self._cues else ():
            label = self._labeller(markers.decode(text, 0.0)).label
            self._loop.prompts.append("free" if label in UNSCORED else label)
        block = self._loop.step()
        return block and replace(block, markers=self._pending.due(until))

    def close(self) -> None:
        self._body.close()
        if self._cues:
            self._cues.close()

    def note(self, entry: Entry) -> None:
        if isinstance(entry, Event):
            self._pending.add(entry, self._loop.stage.time)

    def tick(self, body: BodyState, block: Block) -> None:
        pass
