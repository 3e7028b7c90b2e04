"""The synthetic subject as a source with markers, for serving on LSL."""

from dataclasses import replace

from gaitloop.core.event_log import LogEntry
from gaitloop.core.recording import Event
from gaitloop.core.signals import Block
from gaitloop.scenarios.experiments.experiment import Experiment
from gaitloop.scenarios.loop.loop import Loop, Observer
from gaitloop.scenarios.loop.recorder import PendingEvents
from gaitloop.scenarios.markers.labels import UNSCORED, MarkerMap
from gaitloop.sim.bodies import make_body
from gaitloop.streams import markers
from gaitloop.streams.lsl.inlets import MarkerInlet


class SyntheticAmplifier(Observer):
    """It follows its own protocol for ever, or with `cues`, whatever another program's markers ask for."""

    def __init__(
        self, experiment: Experiment, session: int, cues: MarkerInlet | None, marker_map: MarkerMap
    ) -> None:
        scenario, subject = experiment.scenario, experiment.subject(session)
        self.info, self._cues, self._marker_map = subject.info, cues, marker_map
        self._body = make_body(scenario.calibration_body, scenario.body, experiment.seed)
        self._loop = Loop(
            scenario, subject, self._body, subject=subject, seed=experiment.seed, session=session
        )
        self._pending = PendingEvents()
        self._loop.observers.append(self)
        if cues:
            self._loop.follow_requests()
        else:
            self._loop.follow_protocol(None)

    def read(self, until: float) -> Block | None:
        """One tick's samples: the player reads once a tick."""
        for _, text in self._cues.poll() if self._cues else ():
            label = self._marker_map(markers.decode(text, 0.0)).label
            self._loop.requests.append("free" if label in UNSCORED else label)
        block = self._loop.step()
        return block and replace(block, markers=self._pending.due(until))

    def close(self) -> None:
        self._body.close()
        if self._cues:
            self._cues.close()

    def on_entry(self, entry: LogEntry) -> None:
        if isinstance(entry, Event):
            self._pending.add(entry, self._loop.context.time)
