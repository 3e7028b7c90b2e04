"""`gaitloop vr`."""

from typing import Annotated

from typer import Context, Option

import gaitloop
from gaitloop.cli import options, terminal


def vr(
    context: Context,
    out: options.OutFolder,
    source: Annotated[str | None, Option(metavar="lsl:NAME", help="[default: the synthetic subject]")] = None,
    participant: Annotated[
        str | None, Option(metavar="CODE", help="Plots progress over the sessions beside --out.")
    ] = None,
    view: options.View = "window",
    resume: Annotated[bool, Option("--resume", help="Go on after the last completed trial.")] = False,
    attended: Annotated[
        bool, Option("--attended/--unattended", help="Wait for Enter before each part.")
    ] = True,
    check: Annotated[
        float | None, Option(metavar="S", help="The signal check, at least. [default: 10]")
    ] = None,
    block: Annotated[int | None, Option(metavar="N", help="Trials between breaks. [default: 5]")] = None,
    rest: Annotated[float | None, Option(metavar="S", help="A break, at least. [default: 30]")] = None,
    refit: Annotated[bool | None, Option("--refit", help="Fit again between closed-loop blocks.")] = None,
    scenario: Annotated[str | None, Option(metavar="FILE", help="An edited copy of `imagery`.")] = None,
    decoder: options.Decoder = None,
    subject: options.Subject = None,
    seed: Annotated[int | None, Option(metavar="N", help="The synthetic person. [default: 0]")] = None,
    body: options.Body = None,
    sway: options.Sway = True,
    video: options.Video = False,
    delay: options.Delay = None,
    faults: options.Faults = None,
    settings: options.Settings = None,
    rate: options.Rate = None,
    unit: options.Unit = None,
    channels: options.Channels = None,
    publish: Annotated[
        str | None, Option(metavar="NAME", help="Of its LSL outlets. [default: gaitloop]")
    ] = None,
    timeout: options.Timeout = 10.0,
    lab_network: options.LabNetwork = False,
    overwrite: options.Overwrite = False,
) -> None:
    """Guide a participant through VR imagery training."""
    with terminal.working() as progress:
        result = gaitloop.train(**options.arguments(context), progress=progress)
    if score := result.metrics["training"]["cross_validated"]:
        print(
            f"Open loop, cross-validated: balanced accuracy {score['value']:.2f} "
            f"({score['low']:.2f} to {score['high']:.2f}, chance {score['chance']:.2f})"
        )
    print(f"Wrote the whole session's {result.folder}/summary.html. This sitting:")
    terminal.summarise(result)
