"""Who finds whom, when gaitloop has its own settings and other programs have liblsl's."""

import json

import pytest

pytestmark = pytest.mark.slow

OUTLET = """
import sys, time, pylsl
name, kind = sys.argv[1:]
shape = (4, 100, "float32") if kind == "EEG" else (1, 0, "string")
outlet = pylsl.StreamOutlet(pylsl.StreamInfo(name, kind, *shape, name))
print("open")
while True:
    outlet.push_sample([time.time() % 1] * 4 if kind == "EEG" else ["rest"])
    time.sleep(0.01)
"""
CLIENT = """
import json, sys, time, pylsl
wanted, resolver = set(sys.argv[1:]), pylsl.ContinuousResolver()
print("{}.{}".format(*divmod(pylsl.library_version(), 100)))
input()
def search(resolve, seconds):
    deadline = time.monotonic() + seconds
    while True:
        found = resolve()
        if wanted <= {info.name() for info in found} or time.monotonic() > deadline:
            return found
        time.sleep(0.1)
found = {"continuous": search(resolver.results, 60), "once": search(pylsl.resolve_streams, 10)}
found["connected"] = [pylsl.StreamInlet(info).info(30) for info in found["once"]]
print(json.dumps({way: sorted(info.name() for info in infos) for way, infos in found.items()}))
"""
SEARCH = """
import sys
from gaitloop.streams.lsl import liblsl
liblsl.configure(lab_network="lab" in sys.argv)
print(*sorted({stream.header.name for _ in range(3) for stream in liblsl.search()}))
"""
CAPTURE = """
import socket
wire = socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM)
wire.bind(("eth0", 3))  # every protocol
print("capturing")
input()
wire.setblocking(False)
try:
    while True:
        packet, (_, protocol, direction, *_) = wire.recvfrom(65536)
        # The kernel itself sends ICMPv6, when a cable is plugged in.
        is_ours = protocol == 0x0800 or (protocol == 0x86DD and packet[6] in (6, 17))
        if is_ours and direction != socket.PACKET_OUTGOING:
            print("query" if b"LSL:shortinfo" in packet else "other")
except BlockingIOError:
    pass
"""

STREAM = "-m gaitloop stream slip --name amp --set rate=125"
OF_STREAM = ["amp", "amp-control", "amp-imu", "amp-markers"]
RUN = "-m gaitloop run slip --decoder oracle --body kinematic --set rate=125 --publish run --out run"
OF_RUN = ["run", "run-body", "run-commands", "run-decisions", "run-imu", "run-log", "run-markers"]


def started(computer, program, *arguments, liblsl=None):
    """The process, and the first line that it prints."""
    process = computer.python("-c", program, *arguments, liblsl=liblsl)
    return process, process.stdout.readline().strip()


def clients(computer, liblsls, names):
    """A program on each liblsl, whose continuous search has begun."""
    processes = []
    for version, file in liblsls.items():
        process, loaded = started(computer, CLIENT, *names, liblsl=file)
        assert loaded == version
        processes.append(process)
    return processes


def assert_all_find(processes, names):
    for process in processes:
        process.stdin.write("\n")
        process.stdin.flush()
    for process in processes:
        found = json.loads(process.stdout.readline())
        assert found == dict.fromkeys(("continuous", "once", "connected"), sorted(names))


@pytest.mark.parametrize("version", ["1.16", "1.17", "1.18"])
def test_this_liblsl_is_among_those_tried(version, liblsls, new_computer):
    if version not in liblsls:
        pytest.skip(f"liblsl {version} is not installed: see .ci/run")
    assert started(new_computer(), CLIENT, liblsl=liblsls[version])[1] == version


@pytest.mark.parametrize("has_network", [True, False])
def test_programs_on_one_computer_all_find_each_other(has_network, new_computer, liblsls):
    computer, files = new_computer(), list(liblsls.values())
    if has_network:
        computer.connect_another()
    names = ["earlier", "later", *OF_STREAM, *OF_RUN]
    started(computer, OUTLET, "earlier", "EEG", liblsl=files[0])
    early = clients(computer, liblsls, names[:1] + names[2:])
    computer.python(*STREAM.split())
    computer.python(*RUN.split())
    assert_all_find(early, names[:1] + names[2:])
    started(computer, OUTLET, "later", "Markers", liblsl=files[-1])
    assert_all_find(clients(computer, liblsls, names), names)
    assert started(computer, SEARCH)[1].split() == sorted(names)


def test_eeg_and_markers_are_read_from_two_programs(new_computer, liblsls):
    computer, file = new_computer(), liblsls[min(liblsls)]
    started(computer, OUTLET, "eeg", "EEG", liblsl=file)
    started(computer, OUTLET, "cues", "Markers", liblsl=file)
    command = "-m gaitloop inspect lsl:eeg --markers cues --unit uV --channels C3,Cz,C4,Pz --duration 1"
    inspect = computer.python(*command.split())
    assert "rest" in inspect.stdout.read()
    assert inspect.wait() == 0


def test_searches_leave_the_computer_only_on_the_lab_network(new_computer, liblsls):
    computer = new_computer()
    other = computer.connect_another()
    started(other, OUTLET, "elsewhere", "EEG")

    def search(*arguments):
        """The streams that are found, and the packets that have reached the other computer."""
        found = started(computer, SEARCH, *arguments)[1].split()
        return found, set(capture.communicate("\n")[0].split())

    capture, _ = started(other, CAPTURE)
    # With no outlet here, Linux would put even a multicast query with a time to live of 0 on the wire.
    assert started(computer, SEARCH)[1] == ""
    computer.python(*STREAM.split())
    wait = "from gaitloop.streams.lsl import liblsl; liblsl.wait_for('amp', 120)"
    assert computer.python("-c", wait).wait() == 0
    assert search() == (OF_STREAM, set())

    capture, _ = started(other, CAPTURE)
    found, packets = search("lab")
    assert found == [*OF_STREAM, "elsewhere"]
    assert "query" in packets

    # As the manual warns.
    assert_all_find(clients(other, liblsls, found), found)
