"""Where a session's data came from, and with which settings it ran."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from gaitloop.report.formatting import counted, duration, listed, number
from gaitloop.report.page import Page, Section
from gaitloop.report.task_record import TaskRecord
from gaitloop.scenarios.experiments.experiment import stream_name
from gaitloop.scenarios.experiments.session import Session
from gaitloop.scenarios.loop import oracle

Info = Mapping[str, Any]


def add_notices(page: Page, info: Info) -> None:
    if info["status"] != "completed":
        page.notice("Cut short.", f"{info['reason']} The scores cover the part that ran.", "alarm")
    _add_source(page, info)
    if info["decoder"] == oracle.NAME:
        page.notice(
            "The oracle reads ground truth.",
            "It decodes no EEG. Its scores show what the rest of the loop can do at best, and nothing about "
            "a real decoder.",
        )
    elif _slips_shake_the_cap(info):
        page.notice(
            "A slip shakes the cap.",
            "It also startles the neck muscles. Both artifacts are easier to detect than the brain's answer, "
            "and their sizes are assumed. To score the brain signal alone, set subject.jolt.scale=0 and "
            "subject.emg.startle_burst=0.",
        )
    if stream_name(info["decoder"]):
        text = "Another program sent the commands, and gaitloop cannot tell what that program saw."
        page.notice("Outside decoder.", text, "plain")
    if (info.get("calibration") or {}).get("data") == "synthetic" and info["source"]["kind"] != "synthetic":
        text = "The decoder was fitted to the synthetic subject, and not to these signals."
        page.notice("Calibrated on synthetic data.", text)
    if info.get("replays_calibration"):
        text = "The decoder was fitted to this signal, so the scores say nothing about a new session."
        page.notice("Tested on its calibration data.", text, "alarm")
    if delay := info["settings"]["delay"]:
        page.notice("Added delay.", f"Every command was held back by {number(delay, 's')}.", "plain")
    if faults := info["settings"]["faults"]:
        kinds = listed(list(dict.fromkeys(fault["kind"].replace("_", " ") for fault in faults)))
        if info["kind"] == "run":
            page.notice("Rehearsed faults.", f"These were put in on purpose: {kinds}.", "plain")
    if training := info.get("training"):
        text = f"This page covers sitting {training['sitting']}. Only its closed-loop trials are scored."
        page.notice("Training session.", text, "plain")


def add_settings(section: Section, session: Session, records: Sequence[TaskRecord]) -> None:
    info, signal = session.info, session.recording
    channels = signal.channels if signal else info.get("channels", ())
    rate = signal.rate if signal else info.get("rate")
    is_synthetic = info["source"]["kind"] == "synthetic"
    facts = {
        "Scenario": info["scenario"],
        "Decoder": info["decoder"],
        "Synthetic subject" if is_synthetic else "Source": info["subject"] if is_synthetic else _name(info),
        "Calibrated on": _calibration(info),
        "Markers": _text(info["source"].get("events") or ""),
        "Signal": f"{counted(len(channels), 'channel')} at {number(rate, 'Hz')}" if channels else "",
        "Length": duration(session.event_log.duration),
        "Body": info.get("body", ""),
        "Clock": info.get("clock", ""),
        "Seed": str(info["seed"]),
        "Started": info["started"].replace("T", " ").replace("+00:00", " UTC"),
        "Status": info["status"],
    }
    section.facts({name: value for name, value in facts.items() if value})
    section.facts(dict(_flat({**info["settings"], "channels": channels})), folded="All scenario settings")
    if is_synthetic:
        section.facts(dict(_flat(info["subject_settings"])), folded="The synthetic subject's settings")
    section.facts(info["versions"], folded="Library versions")


def _slips_shake_the_cap(info: Info) -> bool:
    if info["source"]["kind"] != "synthetic" or all(task["name"] != "slip" for task in info["tasks"]):
        return False
    subject = info["subject_settings"]
    shaking = subject["jolt"]["scale"] + subject["emg"]["scale"] * subject["emg"]["startle_burst"]
    return subject["artifact_scale"] * shaking > 0


def _add_source(page: Page, info: Info) -> None:
    kind = info["source"]["kind"]
    if kind == "synthetic":
        background = (
            " Its background EEG is taken from a real recording, but every task signal is synthetic."
            if info["real_background"]
            else ""
        )
        page.notice(
            "Synthetic data.",
            f"The EEG is that of a simulated subject ({info['subject']}), from a population tuned to "
            f"published figures. These scores are therefore no evidence about people.{background}",
        )
    elif info["kind"] == "evaluation":
        page.notice(
            "Recorded data, replayed.",
            f"The EEG is from {_name(info)}. The brain side was open loop: a recording cannot react to what "
            "the decoder does. gaitloop cannot tell whether a file is from a person or a simulation.",
            "plain",
        )
    elif kind == "file":
        page.notice(
            "Replayed recording.",
            f"The EEG is from {_name(info)}. The body obeyed the decoder, but the brain side was open loop: "
            "a recording cannot react to what the body does.",
            "plain",
        )
    else:
        truth = "gaitloop's own cues" if info["cued"] else "the stream's markers"
        page.notice(
            "Live stream.",
            f"The EEG came from the LSL stream {_name(info)}, and the ground truth from {truth}. A stream "
            "may itself be a recording, in which case the brain side was open loop, or a simulation.",
            "plain",
        )


def _name(info: Info) -> str:
    return info["source"].get("name") or listed((info.get("calibration") or {}).get("files", ()))


def _calibration(info: Info) -> str:
    origin = info.get("calibration") or {}
    if info["decoder"] == oracle.NAME or not origin:
        return ""
    if info["kind"] == "evaluation":
        return "all but the held-out part, afresh for each"
    return "a synthetic session" if origin.get("data") == "synthetic" else listed(origin.get("files", ()))


def _flat(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Under the dotted names that --set takes."""
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{key}.")
        elif text := _text(value):
            yield prefix + key, text


def _text(value: Any) -> str:
    if isinstance(value, Mapping):
        return " ".join(f"{key}={_text(item)}" for key, item in value.items() if item is not None)
    if isinstance(value, list | tuple):
        return ", ".join(map(_text, value))
    return "" if value is None else f"{value:g}" if isinstance(value, float) else str(value)
