"""Answers are turned into JSON in pieces."""

import json

from hypothesis import given, settings
from hypothesis import strategies as st

from sunward.api._json import pieces

VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=12,
)


@settings(derandomize=True, max_examples=150, deadline=None)
@given(VALUES)
def test_the_pieces_join_to_the_standard_text(value):
    assert "".join(pieces(value)) == json.dumps(value)


def test_no_piece_holds_more_than_one_part_or_event():
    part = {"state": "on", "why": "in a window"}
    answer = {"parts": dict.fromkeys(map(str, range(50)), part), "events": [part] * 50}
    assert max(map(len, pieces(answer))) <= len(", " + json.dumps(part))
