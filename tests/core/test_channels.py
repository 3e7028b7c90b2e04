import mne
import numpy as np
import pytest

from gaitloop import GaitloopError, Recording
from gaitloop.core.channels import electrodes, has_position, match, positions, site_of, with_cap


def labels(size):
    return tuple(f"{bank}{number}" for bank in "ABCDEFGH" for number in range(1, 33))[:size]


def cap(size):
    return Recording(np.arange(size)[:, None] * np.ones(4), 100, labels(size))


@pytest.mark.parametrize("size", [32, 64, 128, 160, 256])
def test_a_biosemi_cap_has_mnes_positions_and_no_10_05_name(size):
    recording = cap(size)
    assert not set(recording.channels) & set(electrodes())
    theirs = mne.create_info(mne.channels.make_standard_montage(f"biosemi{size}").ch_names, 100, "eeg")
    theirs.set_montage(f"biosemi{size}")
    raw = recording.crop(0, 1).to_mne()
    np.testing.assert_allclose(*([ch["loc"][:3] for ch in info["chs"]] for info in (raw.info, theirs)))
    assert Recording.from_mne(raw).channels == recording.channels


@pytest.mark.parametrize(
    ("size", "label", "site"), [(128, "D19", "C3"), (128, "A1", "Cz"), (64, "A13", "C3")]
)
def test_a_caps_electrode_lies_at_its_true_site(size, label, site):
    name = f"BioSemi{size}-{label}"
    assert site_of(name) == site
    assert np.linalg.norm(np.diff(positions([name, site]), axis=0)) < 0.012


def test_the_caps_c3_is_not_the_10_05_c3_even_when_picked_alone():
    alone = cap(128).pick(["BioSemi128-C3"])
    assert np.linalg.norm(positions(alone.channels) - positions(["C3"])) > 0.1
    for recording in (cap(128), alone):
        with pytest.raises(GaitloopError, match="lacks 1 of the 1"):
            recording.pick(["C3"])
    with pytest.raises(GaitloopError, match="lacks"):
        match(alone.channels, ["C3", "Cz"], "It")


def test_labels_that_can_only_be_the_caps_find_its_electrodes():
    recording = cap(128)
    assert match(labels(128), recording.channels, "It") == list(range(128))
    assert recording.pick(["b1", "C3"]).channels == ("BioSemi128-B1", "BioSemi128-C3")


def test_a_cap_with_a_few_electrodes_dropped_is_known_and_a_small_part_has_no_positions():
    assert with_cap(labels(128)[5:-5])[0] == "BioSemi128-A6"
    part = with_cap(("A1", "A19", "B22", "C3"))
    assert part[-1] == "Cap-C3"
    assert not any(map(has_position, part))


@pytest.mark.parametrize(
    "names",
    [
        "A1 A2 C3 C4 F3 F4",
        "Fz Cz Pz C3 C4 A1 A2 B1 B2",
        "C3 C4 E1 E2 A1 A2",
        "E1 E2 E3 E4",
        "F11 F12 C3 Cz Pz Oz",
    ],
)
def test_other_caps_keep_their_names(names):
    assert with_cap(tuple(names.split())) == tuple(names.split())
