import json

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from hypothesis.extra import numpy as arrays

from gaitloop import GaitloopError
from gaitloop.decoders.estimators.values import flatten, rebuild
from gaitloop.decoders.storage.stored import decode, encode

TYPES = st.sampled_from(["?", "u1", "i8", "f4", "f8", "c8", "c16", "U3"]).map(np.dtype)
ARRAYS = arrays.arrays(TYPES, arrays.array_shapes(min_dims=0, min_side=0, max_side=2))
KEYS = st.sampled_from(["kind", "array", "items", "table", "tag", 1, (1, "a"), None])
LEAVES = st.none() | st.booleans() | st.integers() | st.floats() | st.text() | ARRAYS
VALUES = st.recursive(
    LEAVES | TYPES.flatmap(arrays.from_dtype),
    lambda inner: st.lists(inner) | st.lists(inner).map(tuple) | st.dictionaries(KEYS, inner),
    max_leaves=6,
)


def described(value):
    if isinstance(value, np.ndarray):
        return value.shape, value.dtype.kind == "U" or value.dtype, repr(value.tolist())
    if isinstance(value, dict):
        return {key: described(item) for key, item in value.items()}
    return type(value)(map(described, value)) if isinstance(value, list | tuple) else repr(value)


@given(VALUES)
@settings(max_examples=60, deadline=None, derandomize=True)
def test_a_value_comes_back_with_its_types(value):
    stored = []
    text = json.dumps(encode(flatten(value), stored))
    assert all(array.dtype.kind in "biuf" for array in stored)
    assert described(rebuild(decode(json.loads(text), dict(enumerate(stored))))) == described(value)


@pytest.mark.parametrize("value", [print, {1}, np.ma.array([1]), np.array([object()])], ids=type)
def test_any_other_value_is_refused(value):
    with pytest.raises(GaitloopError, match="takes only numbers"):
        flatten({"deep": [value]})
