import numpy as np

from gaitloop import Event
from gaitloop.core.signals import Block
from gaitloop.streams.gaps import gaps_between
from gaitloop.streams.markers import GAP


def test_lost_samples_are_gaps_and_empty_blocks_are_none():
    blocks = [Block(start, np.zeros((1, count))) for start, count in ((2, 3), (5, 5), (99, 0), (20, 1))]
    assert gaps_between(blocks, 10) == [Event(0.0, 0.2, GAP), Event(1.0, 1.0, GAP)]
