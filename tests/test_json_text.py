import json
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ergatic import json_text

PADDING = "x" * 1_000_001
leaves = st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | st.text()
trees = st.recursive(leaves, lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner), max_leaves=20)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(trees, st.sampled_from(["", "NaN", "Київ\x7f\U0001f686", "\udc80"]), st.sampled_from(["", PADDING]))
def test_a_document_of_any_size_is_ascii_and_reads_back_to_the_last_bit(tree, name, padding):
    document = [tree, name, padding]
    text = json_text.written(document)
    assert text.isascii()
    assert b"\x7f" not in text
    assert repr(json.loads(text)) == repr(json_text.read(text)) == repr(document)


@pytest.mark.parametrize("padding", ["", PADDING], ids=["small", "large"])
@pytest.mark.parametrize("figure", [math.nan, math.inf, -math.inf])
def test_a_figure_that_is_no_number_is_refused(figure, padding):
    with pytest.raises(ValueError, match="Out of range"):
        json_text.written([figure, padding])


def test_only_what_a_person_could_read_is_indented():
    assert json_text.written({"a": 1}) == b'{\n "a": 1\n}\n'
    assert json_text.written({"a": PADDING}).count(b"\n") == 1
