"""What must be said of a device, in the words that the terminal, warnings and reports share."""

from collections import Counter

from gaitloop.core.event_log import EventLog
from gaitloop.sim.device.profile import DeviceSettings
from gaitloop.sim.supervisor import NO_SUCH_COMMAND


def speed_finding(device: DeviceSettings) -> tuple[str, str] | None:
    """A heading and its explanation, if the body walks at another speed than the device."""
    if device.speed is None or (speed := device.body_speed(device.speed)) == device.speed:
        return None
    how, limit = ("slowly", "slowest") if device.speed < speed else ("fast", "fastest")
    return (
        f"The body cannot walk as {how} as the device.",
        f"The speed of {device.label} is {device.speed:g} m/s, and the body's {limit} is {speed:g} m/s. "
        f"The timing is the device's, but distances are about {speed / device.speed:.2g} times its own, and "
        "steps, gait artifacts and falls are those of the body's speed.",
    )


def lacking_commands(event_log: EventLog, device: str) -> str:
    """The decoder's commands that the device does not have, or nothing."""
    results = event_log.command_results
    counts = Counter(result.command.action for result in results if result.refusal == NO_SUCH_COMMAND)
    if not counts:
        return ""
    return (
        f"The device {device} has no command {' or '.join(counts)}, so {counts.total():,} of the decoder's "
        "were refused. The scores still count them. If it has that command, add it to device.commands."
    )
