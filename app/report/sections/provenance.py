"""Where a session's data came from, and with which settings it ran."""

from collections.abc import Sequence
from typing import Any

from gaitloop.report.formatting import counted, dotted_settings, duration, listed, number, setting_text
from gaitloop.report.page import Page, Section
from gaitloop.report.sections.subject import add_basis, add_subject_notices
from gaitloop.report.task_record import TaskRecord
from gaitloop.scenarios.experiments.session import Session
from gaitloop.scenarios.experiments.used_inputs import MARKER_COLUMNS, channel_lines, marker_table
from gaitloop.scenarios.loop import oracle
from gaitloop.scenarios.subject_basis import shared_recordings_warning
from gaitloop.streams.lsl.liblsl import stream_name

LOG_IS_OPEN_LOOP = (
    "The decisions were logged by another program, and no EEG was read. The person cannot react to this rule "
    "or this device, as they would in a real session."
)


def add_notices(page: Page, info: dict[str, Any]) -> None:
    if info["status"] != "completed":
        page.notice("Cut short.", f"{info['reason']} The scores cover the part that ran.", "alarm")
    _add_source(page, info)
    if info["decoder"] == oracle.NAME:
        page.notice(
            "The oracle reads ground truth.",
            "It decodes no EEG. Its scores show what the rest of the loop can do at best, and nothing about "
            "a real decoder.",
        )
    elif _has_fitted_slips(info):
        page.notice(
            "A slip shakes the cap.",
            "The twin's response to a slip holds the artifacts of its recording. They are easier to detect "
            "than the brain's response, and no setting separates the two.",
        )
    elif _slips_shake_the_cap(info):
        page.notice(
            "A slip shakes the cap.",
            "It also causes neck EMG. A decoder can detect these artifacts in place of the brain's response, "
            "and their sizes are assumed. To score the brain signal alone, set subject.slip_artifacts to "
            "false.",
        )
    if stream_name(info["decoder"]):
        text = "Another program sent the commands, and gaitloop does not know what data it used."
        page.notice("External decoder.", text, "plain")
    if (info.get("calibration") or {}).get("data") == "synthetic" and info["source"]["kind"] != "synthetic":
        twin = info["calibration"].get("twin")
        subject = f"the twin {twin['name']}" if twin else "the synthetic subject"
        text = f"The decoder was fitted to {subject}, and not to these signals."
        page.notice("Calibrated on synthetic data.", text)
    if info.get("replays_calibration"):
        text = "The decoder was fitted to this signal, so the scores say nothing about a new session."
        page.notice("Tested on its calibration data.", text, "alarm")
    if shared := shared_recordings_warning(info):
        page.notice("Not an independent test.", shared)
    if delay := info["settings"]["delay"]:
        page.notice("Added delay.", f"Every command was delayed by {number(delay, 's')}.", "plain")
    if info["kind"] == "run" and (faults := info["settings"]["faults"]):
        kinds = listed(list(dict.fromkeys(fault["kind"].replace("_", " ") for fault in faults)))
        page.notice("Rehearsed faults.", f"These were added on purpose: {kinds}.", "plain")
    if training := info.get("training"):
        text = f"This is session part {training['sitting']}. Only its closed-loop trials are scored."
        page.notice("Training session.", text, "plain")


def add_used_inputs(section: Section, session: Session, records: Sequence[TaskRecord]) -> None:
    """A run that was killed, or stored by an older release, has no record of them."""
    if not (used := session.info.get("used")):
        return
    if used["channels"] or used["left_out"]:
        section.facts(channel_lines(used))
    caption = (
        "Scored time leaves out the start of each period. If a count or a time is not what the protocol had, "
        "correct the reading with --events or --markers."
    )
    section.table(
        MARKER_COLUMNS, marker_table(used), caption if session.info["source"]["kind"] != "synthetic" else ""
    )
    if used["notes"]:
        section.text(" ".join(used["notes"]))


def add_subject(section: Section, session: Session, records: Sequence[TaskRecord]) -> None:
    if basis := session.info.get("subject_basis"):
        add_basis(section, [basis])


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
        "Markers": setting_text(info["source"].get("events") or ""),
        "Signal": f"{counted(len(channels), 'channel')} at {number(rate, 'Hz')}" if channels else "",
        "Length": duration(session.event_log.duration),
        "Body": info.get("body", ""),
        "Physics engine": info.get("engine") or "",
        "Device": info.get("device", ""),
        "Clock": info.get("clock", ""),
        "Seed": str(info["seed"]),
        "Started": info["started"].replace("T", " ").replace("+00:00", " UTC"),
        "Status": info["status"],
    }
    section.facts({name: value for name, value in facts.items() if value})
    section.facts(dotted_settings({**info["settings"], "channels": channels}), folded="All scenario settings")
    if is_synthetic:
        section.facts(dotted_settings(info["subject_settings"]), folded="The synthetic subject's settings")
    section.facts(info["versions"], folded="Library versions")


def _has_fitted_slips(info: dict[str, Any]) -> bool:
    basis = info.get("subject_basis")
    has_slips = any(task["name"] == "slip" for task in info["tasks"])
    return bool(has_slips and basis and basis["twin"] and "slip" not in basis["unrecorded_tasks"])


def _slips_shake_the_cap(info: dict[str, Any]) -> bool:
    if info["source"]["kind"] != "synthetic" or all(task["name"] != "slip" for task in info["tasks"]):
        return False
    subject = info["subject_settings"]
    shaking = subject["jolt"]["scale"] + subject["emg"]["scale"] * subject["emg"]["startle_burst"]
    shaking += subject["gait"]["scale"]
    return subject.get("slip_artifacts", True) and subject["artifact_scale"] * shaking > 0


def _add_source(page: Page, info: dict[str, Any]) -> None:
    kind = info["source"]["kind"]
    if kind == "synthetic":
        add_subject_notices(page, info["subject"], info.get("subject_basis"), info["real_background"])
    elif info["kind"] == "evaluation":
        page.notice(
            "Recorded data, replayed.",
            f"The EEG is from {_name(info)}. The EEG was open loop: a recording cannot react to "
            "the decoder. gaitloop cannot tell whether a file is from a person or a simulation.",
            "plain",
        )
    elif kind == "log":
        cues = (
            f"The cues are from {_name(info)}."
            if info["source"].get("has_cues")
            else "With no cues, nothing says what the person meant, so the decoder is not scored."
        )
        page.notice("Replayed log.", f"{LOG_IS_OPEN_LOOP} {cues}", "plain")
    elif kind == "file":
        page.notice(
            "Replayed recording.",
            f"The EEG is from {_name(info)}. The body obeyed the decoder, but the EEG was open loop: "
            "a recording cannot react to the body.",
            "plain",
        )
    elif kind == "object":
        truth = "gaitloop's cues" if info["cued"] else "its markers"
        page.notice(
            "Own source.",
            f"The EEG came from the Python object {_name(info)}, and the ground truth from {truth}. gaitloop "
            "cannot tell whether it is from a person, a recording or a simulation.",
            "plain",
        )
    else:
        truth = "gaitloop's cues" if info["cued"] else "the stream's markers"
        page.notice(
            "Live stream.",
            f"The EEG came from the LSL stream {_name(info)}, and the ground truth from {truth}. A stream "
            "may itself be a recording, which is open loop, or a simulation.",
            "plain",
        )


def _name(info: dict[str, Any]) -> str:
    return info["source"].get("name") or listed((info.get("calibration") or {}).get("files", ()))


def _calibration(info: dict[str, Any]) -> str:
    origin = info.get("calibration") or {}
    if info["decoder"] == oracle.NAME or not origin:
        return ""
    if info["kind"] == "evaluation":
        return "the training folds, separately for each test fold"
    if twin := origin.get("twin"):
        return f"a session of the twin {twin['name']}"
    return "a synthetic session" if origin.get("data") == "synthetic" else listed(origin.get("files", ()))
