"""`gaitloop.SimulatedBody`, from which a user's body begins."""

from collections.abc import Mapping
from typing import Any, Literal

from gaitloop.core.body import BodyState, Command
from gaitloop.core.world import World
from gaitloop.sim.bodies import make_body
from gaitloop.sim.settings import BodySettings


class SimulatedBody:
    """A built-in body to subclass. Give your subclass, or any object with these members, as `body`.

    Override `obey` to send the commands to a device. The simulation then supplies the posture that the views,
    the synthetic subject and the recording need.

    Parameters
    ----------
    settings : BodySettings | dict | None, default None
        The scenario's table ``body``. A class or a function that is given as `body` gets it by this name.
    seed : int, default 0
        Varies the slips. It is passed in the same way.
    kind : str, default 'kinematic'
        Or ``"physics"``.

    Attributes
    ----------
    state : BodyState
        After the latest `step`. At first the body stands at time 0.
    can_fall : bool
        Whether falls are measured.

    Examples
    --------
    >>> import gaitloop
    >>> class Printed(gaitloop.SimulatedBody):
    ...     def obey(self, command):
    ...         print(command.action, command.origin)
    ...         super().obey(command)
    >>> _ = gaitloop.run("imagery", decoder="oracle", body=Printed, duration=22, settings={"rate": 128})
    walk decoder
    stop protocol
    """

    def __init__(
        self,
        settings: BodySettings | Mapping[str, Any] | None = None,
        seed: int = 0,
        kind: Literal["physics", "kinematic"] = "kinematic",
    ) -> None:
        if not isinstance(settings, BodySettings):
            settings = BodySettings.parse(settings or {}, "body")
        self._simulation = make_body(kind, settings, seed)
        self.state, self.can_fall = self._simulation.state, self._simulation.can_fall

    def step(self) -> BodyState:
        """Advance by one tick of 20 ms.

        Returns
        -------
        BodyState
            The body at the end of the tick. Put a device's readings in with `dataclasses.replace`.
        """
        self.state = self._simulation.step()
        return self.state

    def obey(self, command: Command) -> None:
        """Carry out a command that the supervisor has accepted.

        Parameters
        ----------
        command : Command
            It has ``time``, ``origin``, ``value`` and ``action``: ``walk`` (at ``value`` m/s, or with 0 at
            the set speed), ``stop``, ``turn`` (by ``value`` radians to the left), ``emergency_stop``,
            ``recovery_step``, ``harness``, or the operator's ``halt``.
        """
        self._simulation.obey(command)

    def steer(self, heading: float) -> None:
        """Take the wearer's own gentle correction, which keeps the walker in the corridor.

        Parameters
        ----------
        heading : float
            Radians, with left positive.
        """
        self._simulation.steer(heading)

    def perturb(self, kind: Literal["friction", "rope"], strength: float = 1.0) -> None:
        """Make the next heel strike slip.

        Parameters
        ----------
        kind : str
            ``"friction"`` or ``"rope"``.
        strength : float, default 1.0
            1 is a typical slip.
        """
        self._simulation.perturb(kind, strength)

    def enter(self, world: World) -> None:
        """Replace the walls and obstacles.

        Parameters
        ----------
        world : World
            It has ``halls``, ``obstacles`` and ``walls()``, in metres.
        """
        self._simulation.enter(world)

    def close(self) -> None:
        """Release the body. It is called once, after a stop."""
        self._simulation.close()
