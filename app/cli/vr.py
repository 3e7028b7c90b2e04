"""`gaitloop vr`."""

from typer import Context

import gaitloop
from gaitloop.cli import options, terminal


def train(
    context: Context,
    *,
    out: str,
    source: str | None = None,
    participant: str | None = None,
    view: str = "window",
    resume: bool = False,
    attended: bool = True,
    check: float | None = None,
    block: int | None = None,
    rest: float | None = None,
    refit: bool | None = None,
    scenario: str | None = None,
    decoder: str | None = None,
    subject: str | None = None,
    seed: int | None = None,
    body: str | None = None,
    engine: str | None = None,
    sway: bool = True,
    video: bool = False,
    delay: float | None = None,
    faults: list[str] | None = None,
    device: str | None = None,
    settings: list[str] | None = None,
    rate: float | None = None,
    unit: str | None = None,
    channels: str | None = None,
    publish: str | None = None,
    timeout: float = 10.0,
    lab_network: bool = False,
    overwrite: bool = False,
) -> None:
    """Guide a participant through VR imagery training."""
    with terminal.working_with_notes() as progress:
        result = gaitloop.train(**options.arguments(context), progress=progress)
    if score := result.metrics["training"]["cross_validated"]:
        print(
            f"Open loop, cross-validated: balanced accuracy {score['value']:.2f} "
            f"({score['low']:.2f} to {score['high']:.2f}, chance {score['chance']:.2f})"
        )
    closed_loop = result.metrics["training"]["closed_loop"]
    shares = [key for key in ("unwanted_share", "missed_share") if key in closed_loop]
    if shares and result.info["training"]["sitting"] > 1:
        values = (f"{key.replace('_', ' ')} {closed_loop[key]['value']:.2f}" for key in shares)
        print(f"Closed loop, all parts: {', '.join(values)}")
    print(f"Wrote the whole session's {result.folder}/summary.html. This part of it:")
    terminal.summarise(result)
