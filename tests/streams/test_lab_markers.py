"""Markers as labs send them, from a file or a stream through to the scores."""

import time
import warnings
from contextlib import closing

import edfio
import mne
import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, given, settings, strategies as st
from scipy.signal import butter, sosfilt

import gaitloop
from gaitloop import GaitloopError, GaitloopWarning
from gaitloop.cli import main
from gaitloop.streams.lsl import liblsl
from gaitloop.streams.lsl.source import LslSource

RATE, PERIOD, PERIODS = 100, 5, 8
SECONDS = PERIOD * PERIODS
NAMES = ["Fz", "C3", "Cz", "C4"]
ONSETS = np.arange(0.0, SECONDS, PERIOD)
CODES = np.tile([1, 2], PERIODS // 2)
LABELS = ["rest", "imagery"] * (PERIODS // 2)
MAPPING = "1=rest,2=imagery"
START, TIMES = 5000.0, np.arange(SECONDS * RATE) / RATE


@pytest.fixture(scope="module")
def eeg():
    """A weak rhythm at Cz that imagery lowers, so that the scores are neither at chance nor perfect."""
    rng = np.random.default_rng(0)
    rhythm = sosfilt(butter(2, (9, 13), "band", fs=RATE, output="sos"), rng.normal(0, 100, SECONDS * RATE))
    noise = rng.normal(0, 10, (len(NAMES), SECONDS * RATE))
    noise[2] += rhythm * np.repeat(np.where(CODES == 1, 1, 0.4), PERIOD * RATE)
    return noise.round(1)


@pytest.fixture
def xdf(foreign_xdf, eeg):
    def write(*streams, extra=None, **more):
        values, labels = np.vstack([eeg, *(extra or {}).values()]).T, [*NAMES, *(extra or {})]
        amp = {"name": "amp", "type": "EEG", "rate": RATE, "labels": labels, "unit": "uV"}
        return foreign_xdf(amp | {"values": values, "stamps": START + TIMES} | more, *streams)

    return write


def stream(name, onsets, values, **more):
    order = np.argsort(onsets, kind="stable")
    values = [values[at] if isinstance(values[at], str) else np.atleast_1d(values[at]) for at in order]
    return {
        "name": name,
        "type": "Markers",
        "stamps": START + np.asarray(onsets)[order],
        "values": values,
    } | more


def trigger(idle=0, codes=CODES):
    levels = np.full(SECONDS * RATE, float(idle))
    for onset, code in zip(ONSETS, codes, strict=True):
        levels[int(onset * RATE) :][:2] = max(idle, 0) + code
    return levels


def evaluate(path, events=None, **more):
    return gaitloop.evaluate("imagery", path, decoder="fbcsp", events=events, settings={"folds": 2}, **more)


def found(path, **more):
    return [(round(e.onset, 3), e.label) for e in gaitloop.read_recording(path, **more).events]


def cues(labels):
    return list(zip(ONSETS, map(str, labels), strict=True))


@pytest.fixture(scope="module")
def clean(eeg):
    events = [gaitloop.Event(onset, PERIOD, label) for onset, label in cues(LABELS)]
    metrics = evaluate(gaitloop.Recording(eeg, RATE, NAMES, events=events)).metrics
    assert 0.6 < metrics["balanced_accuracy"] < 0.95
    return metrics


STRAYS = st.lists(
    st.tuples(st.floats(0, SECONDS), st.sampled_from(["key", "feedback", "99", "S 7", "tone", "trial 3"])),
    max_size=12,
)
AUXILIARY = ["EMG", "Erg1", "EXG1", "AUX1", "COUNTER", "CQ_Cz", "Acc_X", "Battery", "TA_left", "ECG"]


@settings(
    max_examples=25,
    phases=[Phase.generate],
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
@given(
    beside=STRAYS,
    among=STRAYS,
    each_period=st.none() | st.floats(0.01, PERIOD - 0.01),
    pulse=st.none() | st.floats(0.001, 0.1),
    idle=st.sampled_from([None, 0, -1, 0xFF00, 0x1C0000]),
    others=st.lists(st.sampled_from(AUXILIARY), unique=True, max_size=3),
)
def test_unrelated_markers_pulse_ends_and_other_channels_change_no_score(
    xdf, clean, beside, among, each_period, pulse, idle, others
):
    markers = among + ([] if each_period is None else [(at + each_period, "8") for at in ONSETS])
    markers += cues(CODES) if idle is None else []
    markers += [] if pulse is None else [(at + pulse, "0") for at, _ in markers]
    streams = [
        stream(name, *zip(*each, strict=True)) for name, each in (("cues", markers), ("keys", beside)) if each
    ]
    # Each of them gives the state away, so a decoder that read one would score higher.
    giveaway = np.random.default_rng(1).normal(0, 20, SECONDS * RATE) * np.repeat(CODES**2, PERIOD * RATE)
    extra = dict.fromkeys(others, giveaway) | ({} if idle is None else {"Trig1": trigger(idle)})
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "By its timing, .* but is ignored")
        assert evaluate(xdf(*streams, extra=extra), MAPPING).metrics == clean


def test_what_was_used_is_printed_stored_and_reported(xdf, tmp_path, capsys):
    keys = stream("keyboard", ONSETS + 2, ["<key>"] * PERIODS)
    path = xdf(stream("cues", ONSETS, CODES), keys, extra={"EMG": np.ones(SECONDS * RATE)})
    common = ["--events", MAPPING, "--overwrite"]
    fit = ["imagery", str(path), "--decoder", "fbcsp", *common]
    replay = ["--decoder", "oracle", "--body", "kinematic"]
    for arguments in (
        ["calibrate", *fit, "--out", str(tmp_path / "model")],
        ["evaluate", *fit, "--set", "folds=2", "--out", str(tmp_path)],
        ["run", "imagery", "--source", str(path), *replay, *common, "--out", str(tmp_path / "run")],
    ):
        assert main(arguments) == 0
        lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
        assert "Channels used (4): Fz, C3, Cz, C4" in lines
        assert "Channels left out (1): EMG (EMG)" in lines
        assert {"1 cues 4 rest 18.0", "2 cues 4 imagery 18.0"} < set(lines)
        assert "<key> keyboard 8 ignored (chosen by its name) -" in lines
    for folder in (tmp_path, tmp_path / "run"):
        page = (folder / "report.html").read_text(encoding="utf-8")
        assert all(text in page for text in ("Fz, C3, Cz, C4", "EMG (EMG)", "&lt;key&gt;", "18.0"))


def test_streams_that_share_a_mapped_code_must_be_chosen_among(xdf, clean, tmp_path):
    path = xdf(stream("cues", ONSETS, CODES), stream("buttons", ONSETS + 2, CODES[::-1]))
    for source in (path, gaitloop.read_recording(path)):
        with pytest.raises(GaitloopError, match=r"'1' in 'cues' and '1' in 'buttons'.*`markers='cues'`"):
            evaluate(source, MAPPING)
        with pytest.raises(GaitloopError, match="several origins"):
            gaitloop.run("imagery", source=source, events=MAPPING, decoder="oracle")
        assert evaluate(source, MAPPING, markers="cues").metrics == clean
    with pytest.raises(GaitloopError, match="Did you mean 'cues'"):
        evaluate(path, MAPPING, markers="cue")
    with pytest.warns(GaitloopWarning, match="become one marker"):
        gaitloop.stream(path, "two-origins", wait=False, duration=0.1)
    assert gaitloop.inspect(path, markers="buttons")["event_origins"] == {"buttons": {"2": 4, "1": 4}}


def test_a_cue_sent_both_as_a_marker_and_as_a_trigger_counts_once(xdf, clean):
    late = np.roll(trigger(), 2)
    assert evaluate(xdf(stream("cues", ONSETS, CODES), extra={"Trigger": late}), MAPPING).metrics == clean


def test_a_code_under_two_marker_types_is_refused(eeg):
    markers = [*cues(f"Stimulus/{code}" for code in CODES), (2.0, "Response/2")]
    recording = gaitloop.Recording(eeg, RATE, NAMES, events=[gaitloop.Event(at, 0, m) for at, m in markers])
    with pytest.raises(GaitloopError, match="Give the whole marker in `events`, such as Stimulus/2"):
        evaluate(recording, MAPPING)


def test_each_column_of_a_stream_has_its_own_markers(xdf, clean):
    rows = [[label, f"trial {number}"] for number, label in enumerate(LABELS)]
    assert evaluate(xdf(stream("stim", ONSETS, rows, labels=["", ""], rate=1000))).metrics == clean
    path = xdf(stream("stim", ONSETS, np.column_stack([CODES, range(2, 10)]), labels=["class", "trial"]))
    with pytest.raises(GaitloopError, match="'2' in 'stim/class' and '2' in 'stim/trial'"):
        evaluate(path, MAPPING)
    assert found(path, markers="stim/class") == found(path, markers="Class") == cues(CODES)


@pytest.mark.parametrize("labels", [["MarkerTime", "MarkerValue", "CurrentTime"], ["", "", ""]])
@pytest.mark.parametrize("epoch", [1.7e9, 100])
def test_emotivs_marker_is_the_value_between_two_times(xdf, labels, epoch):
    rows = np.column_stack([epoch + ONSETS, CODES, epoch + ONSETS])
    assert found(xdf(stream("EmotivDataStream-Markers", ONSETS, rows, labels=labels))) == cues(CODES)


def test_a_zero_is_a_pulses_end_only_just_after_a_marker(xdf):
    ends = stream("LiveAmp-DeviceTrigger", [*ONSETS, *ONSETS + 0.004], [*map(str, CODES), *"0" * PERIODS])
    assert found(xdf(ends)) == cues(CODES)
    assert found(xdf(stream("classes", ONSETS, list(map(str, CODES - 1))))) == cues(CODES - 1)


def test_a_sampled_marker_stream_gives_each_pulse_once(xdf):
    levels = trigger(-1)
    levels[2 :: PERIOD * RATE] = 0
    assert found(xdf(stream("sampled", TIMES, levels, rate=RATE))) == cues(CODES)


@pytest.mark.parametrize("jump", [1000, 12, 8])
def test_markers_follow_a_clock_reset_that_has_no_offsets(xdf, jump):
    markers = stream("cues", ONSETS, LABELS, offset=None)
    markers["stamps"] -= jump * (ONSETS > 17)
    path = xdf(markers, stamps=START + TIMES - jump * (TIMES > 17), offset=None)
    with pytest.warns(GaitloopWarning, match="jumps back"):
        assert found(path) == cues(LABELS)


def write_bdf(path, eeg, status=None):
    limits = {"physical_range": (-(2**23), 2**23 - 1)}
    signals = [
        edfio.BdfSignal(x, RATE, label=n, physical_dimension="uV") for n, x in zip(NAMES, eeg, strict=True)
    ]
    signals += [] if status is None else [edfio.BdfSignal(status, RATE, label="Status", **limits)]
    edfio.Bdf(signals).write(path)
    return path


@pytest.mark.parametrize("events", ["65281=rest,65282=imagery", MAPPING])
def test_a_bdf_whose_unused_lines_are_high_has_every_period(eeg, tmp_path, events):
    path = write_bdf(tmp_path / "high.bdf", eeg, trigger(0x1CFF00))
    for source in (path, mne.io.read_raw_bdf(path, verbose="error")):
        rows = evaluate(source, events).info["used"]["markers"]
        assert [(row["marker"], row["count"], row["scored_s"]) for row in rows] == [
            ("65281", 4, 18),
            ("65282", 4, 18),
        ]


def test_the_columns_of_a_bids_table_can_be_told_apart_and_chosen(eeg, tmp_path):
    path = write_bdf(tmp_path / "sub-01_task-x_eeg.bdf", eeg, trigger())
    rows = (
        f"{at}\t5\tcue\t{10 + code}\t{label}" for at, code, label in zip(ONSETS, CODES, LABELS, strict=True)
    )
    (tmp_path / "sub-01_task-x_events.tsv").write_text(
        "\n".join(["onset\tduration\ttrial_type\tvalue\tstate", *rows])
    )
    assert found(path) == cues(f"cue/{10 + code}" for code in CODES)
    assert evaluate(path, "11=rest,12=imagery").metrics["events"] == 4
    assert found(path, markers="value") == cues(10 + CODES)
    assert found(path, markers="state") == cues(LABELS)
    assert found(path, markers="Status") == cues(CODES)


def test_a_trigger_column_of_a_table_has_no_idle_events(eeg, tmp_path):
    table = np.vstack([eeg, trigger(-1)]).T
    np.savetxt(tmp_path / "t.csv", table, delimiter=",", header=",".join([*NAMES, "trigger"]), comments="")
    assert found(tmp_path / "t.csv", rate=RATE, unit="uV") == cues(CODES)


def test_a_near_miss_and_a_chosen_end_are_named(xdf):
    path = xdf(stream("cues", ONSETS, ["rest", "imagery.", *LABELS[2:]]))
    with pytest.warns(GaitloopWarning) as caught:
        result = gaitloop.run("imagery", source=path, decoder="oracle", body="kinematic")
    near, chosen = (str(warning.message) for warning in caught)
    assert "'imagery.' (count 1) is close to 'imagery'" in near
    assert "imagery.=ends or imagery.=ignore" in chosen
    assert [row["scored_s"] for row in result.info["used"]["markers"]] == [18, 13.5, 0]


@pytest.mark.parametrize("late", [0.004, -0.004])
def test_a_fold_that_begins_where_a_period_ends_gets_no_part_of_it(xdf, late):
    path = xdf(stream("cues", [*ONSETS, *ONSETS + 3 + late], [*LABELS, *["trial_end"] * PERIODS]))
    metrics = gaitloop.evaluate("imagery", path, decoder="oracle", settings={"folds": 4}).metrics
    assert metrics["events"] == 4
    assert metrics["tasks"]["imagery"]["scores"]["missed_share"]["of"] == pytest.approx(4 * 2.5, abs=0.3)


def test_a_last_period_that_nothing_ends_is_named(xdf, tmp_path):
    path = xdf(stream("cues", ONSETS[:6], LABELS[:6]))
    with pytest.warns(GaitloopWarning, match="last period of imagery, so it is scored for 15 s.*up to 5 s"):
        gaitloop.run("imagery", source=path, decoder="oracle", body="kinematic")
    with warnings.catch_warnings(action="error"), pytest.raises(GaitloopWarning, match="last period"):
        gaitloop.run("imagery", tmp_path / "run", source=path, decoder="oracle", body="kinematic")
    assert (tmp_path / "run" / "metrics.json").is_file()


@pytest.fixture
def lab(name, background, eeg):
    """An amplifier with a trigger channel, and marker streams of {suffix: (column labels, samples)}."""
    pylsl, kept = liblsl.library(), []

    def outlet(title, kind, labels, rate, form):
        info = pylsl.StreamInfo(title, kind, len(labels), rate, form, title)
        info.set_channel_labels(labels)
        info.set_channel_units("uV")
        kept.append(pylsl.StreamOutlet(info))
        return kept[-1]

    def start(levels, **streams):
        markers = {
            outlet(f"{name}-{suffix}", "Markers", labels, 0, "string"): samples
            for suffix, (labels, samples) in streams.items()
        }
        amp = outlet(name, "EEG", [*NAMES, "Trig1"], RATE, "double64")

        def send():
            amp.wait_for_consumers(30)
            # In the past, so that the run need not wait for it.
            began = liblsl.clock() - 21
            for each, samples in markers.items():
                for onset, *cells in samples:
                    each.push_sample(cells, began + onset)
            time.sleep(0.5)  # for the markers to arrive before the signal that is read at once
            values = np.vstack([eeg, levels]).T[: 21 * RATE].copy()
            amp.push_chunk(values, list(began + np.arange(len(values)) / RATE))

        background(send)
        return f"lsl:{name}"

    return start


def run_live(source, **more):
    return gaitloop.run(
        "imagery", source=source, decoder="oracle", events=MAPPING, body="kinematic", duration=20, **more
    )


def scored(result):
    return [
        (row["label"], row["count"], row["scored_s"])
        for row in result.info["used"]["markers"]
        if row["label"]
    ]


WHOLE = [("rest", 2, 9), ("imagery", 2, 9)]
CUES = (["cue"], cues(CODES)[:4])
BUTTONS = (["button"], [(2.0, "2"), (7.0, "2"), (12.0, "1")])


def test_live_key_presses_pulse_ends_and_status_bits_end_no_period(lab):
    ends = (["cue"], sorted([*CUES[1], *((at + 0.005, "0") for at in ONSETS[:4])]))
    keys = (["key"], [(at + 2, "key") for at in ONSETS[:4]])
    result = run_live(
        lab(np.where(np.arange(SECONDS * RATE) < 700, -0x630100, 0x1CFF00), cues=ends, keys=keys)
    )
    assert scored(result) == WHOLE
    assert [row["marker"] for row in result.info["used"]["markers"]] == ["1", "2", "key"]


def test_live_streams_that_share_a_code_are_not_merged_in_silence(lab, name):
    source = lab(np.zeros(SECONDS * RATE), cues=CUES, buttons=(["button"], [(7.0, "2"), (12.0, "1")]))
    with pytest.warns(GaitloopWarning, match=f"several origins.*This run follows '.' in '{name}-cues'"):
        assert scored(run_live(source)) == WHOLE


@pytest.mark.parametrize(
    ("choice", "labels"), [("{}-stim/trial", ["5", "6"]), ("trig1", ["2"]), ("{}-buttons,Trig1", ["2"] * 3)]
)
def test_a_live_column_or_trigger_channel_can_be_chosen(lab, name, drain, choice, labels):
    lab(trigger(), stim=(["class", "trial"], [(0.0, "1", "5"), (5.0, "2", "6")]), buttons=BUTTONS)
    with closing(LslSource(name, marker_stream=choice.format(name))) as source:
        assert [event.label for block in drain(source, 0.5, 9) for event in block.markers] == labels
