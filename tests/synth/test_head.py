import mne
import numpy as np
import pytest

from gaitloop.core.channels import MONTAGE, electrodes
from gaitloop.core.errors import GaitloopError
from gaitloop.core.presentation import Stimulus
from gaitloop.synth import MONTAGES, leadfield, load_subject

CENTRED = {"head.source_scatter": 0, "head.source_tilt": 0, "mrcp.chance": 1}
START = [Stimulus(0, "start", 3)]


@pytest.fixture(scope="module")
def forward(tmp_path_factory):
    info = mne.create_info(list(MONTAGES["imagery"]), 250, "eeg").set_montage(MONTAGE)
    with mne.use_log_level("error"):
        sphere = mne.make_sphere_model((0, 0.012, 0.042), 0.097)
        sources = mne.setup_volume_source_space(pos=14, sphere=sphere)
        path = tmp_path_factory.mktemp("head") / "own-fwd.fif"
        mne.write_forward_solution(path, mne.make_forward_solution(info, None, sources, sphere))
    return path


def pattern(simulate, changes):
    return simulate(CENTRED | changes, START, seconds=4, channels="imagery").signals["mrcp"][:, 765]


def test_a_users_forward_solution_replaces_the_sphere(simulate, forward):
    own, sphere = pattern(simulate, {"head.forward": str(forward)}), pattern(simulate, {})
    assert MONTAGES["imagery"][own.argmin()] == "Cz"
    assert 0.9 < np.corrcoef(own, sphere)[0, 1] < 0.9999
    assert own.min() == pytest.approx(sphere.min(), rel=0.2)


def test_a_subject_file_finds_the_forward_solution_beside_it(forward):
    path = forward.with_name("subject.toml")
    path.write_text('head.forward = "own-fwd.fif"')
    assert load_subject(path).head.forward == str(forward)


def test_an_unusable_forward_solution_is_refused(make, forward, tmp_path):
    with pytest.raises(GaitloopError, match="lacks Fp1"):
        make({"head.forward": str(forward)}, channels="slip")
    (tmp_path / "bad-fwd.fif").write_text("no forward solution")
    with pytest.raises(GaitloopError, match="could not be read as a forward solution"):
        make({"head.forward": str(tmp_path / "bad-fwd.fif")})


@pytest.mark.parametrize(
    ("key", "nearer", "farther"), [("cap_forward", "CPz", "FCz"), ("cap_left", "C2", "C1")]
)
def test_a_shifted_cap_brings_other_electrodes_over_the_source(simulate, key, nearer, farther):
    gain = dict(
        zip(
            MONTAGES["imagery"], pattern(simulate, {f"head.{key}": 0.02}) / pattern(simulate, {}), strict=True
        )
    )
    assert gain[nearer] > 1 > gain[farther]


@pytest.mark.slow
def test_a_damaged_cache_is_made_again(monkeypatch, tmp_path):
    electrodes()  # they have a cache of their own
    monkeypatch.setattr("gaitloop.core.files.cache.user_cache_path", lambda name: tmp_path)
    solved = leadfield.sphere.__wrapped__()
    (path,) = tmp_path.iterdir()
    path.write_bytes(path.read_bytes()[:1000])
    leadfield.sphere.__wrapped__()
    with np.load(path) as stored:
        np.testing.assert_array_equal(stored["gain"], solved.gain)
