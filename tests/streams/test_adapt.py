import numpy as np
import pytest

from gaitloop.core.errors import GaitloopError
from gaitloop.streams.adapt import adapt
from gaitloop.streams.replay import RecordingSource


def test_channels_are_matched_by_name_and_extras_ignored(recording, drain):
    blocks = drain(adapt(RecordingSource(recording), ["c4", "CZ.."], 250))
    np.testing.assert_array_equal(np.hstack([block.eeg for block in blocks]), recording.eeg[[2, 1]])
    assert [event for block in blocks for event in block.markers] == list(recording.events)
    with pytest.raises(GaitloopError, match=r"lacks 1 .*Pz"):
        adapt(RecordingSource(recording), ["Cz", "Pz"], 250)
