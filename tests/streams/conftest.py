import os
import struct
import threading
from itertools import count

import numpy as np
import pytest

from gaitloop.core.recording import Event, Imu, Recording

_NUMBERS = count()


@pytest.fixture
def recording():
    """Six seconds with all that a recording can hold."""
    rng = np.random.default_rng(0)
    eeg = rng.normal(0, 20, (4, 1500)) + np.array([[100], [-200], [0], [50]])
    gravity = np.array([[0], [0], [9.81]])
    imu = Imu(50.0, gravity + rng.normal(0, 0.5, (3, 300)), rng.normal(0, 0.3, (3, 300)))
    events = [Event(0.5, 2.0, "rest"), Event(2.5, 1.5, "imagery"), Event(4.2, 0.0, "Füße, links")]
    return Recording(eeg, 250.0, ("C3", "Cz", "C4", "VU"), (), events, {"lower_back": imu})


@pytest.fixture
def drain():
    """Every block that a source gives, read a tick at a time."""

    def blocks_of(source, step=0.02, seconds=1e9):
        blocks = []
        while (until := (len(blocks) + 1) * step) <= seconds + 1e-9 and (block := source.read(until)):
            blocks.append(block)
        return blocks

    return blocks_of


@pytest.fixture
def name():
    """A stream name that no other test uses."""
    return f"test-{os.getpid()}-{next(_NUMBERS)}x"


@pytest.fixture
def background():
    """Starts work on a thread, and waits for it when the test ends."""
    threads = []

    def start(work, *arguments, **options):
        threads.append(threading.Thread(target=work, args=arguments, kwargs=options, daemon=True))
        threads[-1].start()

    yield start
    for thread in threads:
        thread.join(20)


@pytest.fixture
def foreign_xdf(tmp_path):
    """Writes streams as another program would, with none of gaitloop's code."""

    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    def text(cell):
        return struct.pack("<BB", 1, len(cell.encode())) + cell.encode()

    def write(*streams):
        parts = [b"XDF:", chunk(1, b"<info><version>1.0</version></info>")]
        for number, stream in enumerate(streams, 1):
            is_text, key = np.asarray(stream["values"][:1]).dtype.kind == "U", struct.pack("<I", number)
            labels = stream.get("labels", [""])
            channels = "".join(
                f"<channel><label>{label}</label><unit>{stream.get('unit', '')}</unit></channel>"
                for label in labels
            )
            header = (
                f"<info><name>{stream['name']}</name><type>{stream['type']}</type>"
                f"<channel_count>{len(labels)}</channel_count>"
                f"<nominal_srate>{stream.get('rate', 0)}</nominal_srate>"
                f"<channel_format>{'string' if is_text else 'double64'}</channel_format>"
                f"<desc><channels>{channels}</channels></desc></info>"
            )
            samples = [
                struct.pack("<Bd", 8, stamp) + b"".join(map(text, np.atleast_1d(value)))
                if is_text
                else struct.pack(f"<Bd{len(labels)}d", 8, stamp, *value)
                for stamp, value in zip(stream["stamps"], stream["values"], strict=True)
            ]
            parts += [
                chunk(2, key + header.encode()),
                chunk(3, key + struct.pack("<BI", 4, len(samples)) + b"".join(samples)),
            ]
            if (offset := stream.get("offset", 0.0)) is not None:
                parts.append(chunk(4, key + struct.pack("<dd", stream["stamps"][0], offset)))
        path = tmp_path / "foreign.xdf"
        path.write_bytes(b"".join(parts))
        return path

    return write
