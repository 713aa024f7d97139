import itertools
import math
from fractions import Fraction

import jsonschema
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import TypeAdapter

from ergatic.models import schemes

NAMES = "abcdef"


def gates(inner):
    parts = st.lists(inner, min_size=1, max_size=5)
    votes = parts.flatmap(lambda of: st.integers(1, len(of)).map(lambda k: {"at_least": k, "of": of}))
    return parts.map(lambda of: {"series": of}) | parts.map(lambda of: {"parallel": of}) | votes


SCHEMES = gates(st.recursive(st.sampled_from(NAMES), gates, max_leaves=8))
CHANCES = st.sampled_from([0.0, 1.0, 0.5]) | st.floats(-20, 0).map(lambda power: 10.0**power)


def has_failed(scheme, out):
    if isinstance(scheme, str):
        return out[scheme]
    if "of" in scheme:
        return sum(not has_failed(part, out) for part in scheme["of"]) < scheme["at_least"]
    return (any if "series" in scheme else all)(has_failed(part, out) for part in next(iter(scheme.values())))


@given(SCHEMES, st.fixed_dictionaries(dict.fromkeys(NAMES, CHANCES)))
def test_against_every_state_of_the_elements(scheme, chances):
    states = [dict(zip(NAMES, out, strict=True)) for out in itertools.product([False, True], repeat=len(NAMES))]
    failed = [has_failed(scheme, out) for out in states]
    want = sum(
        math.prod(Fraction(q) if out[name] else 1 - Fraction(q) for name, q in chances.items())
        for out in itertools.compress(states, failed)
    )
    assert schemes.probability(scheme, chances) == pytest.approx(float(want), rel=1e-12, abs=0)
    assert schemes.fails(scheme, {name: np.array([out[name] for out in states]) for name in NAMES}).tolist() == failed
    assert schemes.checked(scheme) == scheme
    jsonschema.validate(scheme, TypeAdapter(schemes.Scheme).json_schema())


def test_a_bridge_on_arrays():
    bridge = {"parallel": [{"series": list(path)} for path in ("ab", "cd", "aed", "ceb")]}
    q = np.geomspace(1e-12, 0.9, 30_000).reshape(100, 300)
    want = 2 * q**2 + 2 * q**3 - 5 * q**4 + 2 * q**5
    np.testing.assert_allclose(schemes.probability(bridge, dict.fromkeys("abcde", q)), want, rtol=1e-12)


def test_200_elements_of_which_15_repeat():
    """Two groups that each need all of the shared elements: the shared ones in series, then either group."""
    shared, first, second = ([f"{k}{i}" for i in range(n)] for k, n in (("s", 15), ("a", 92), ("b", 93)))
    scheme = schemes.checked({"parallel": [{"series": shared + first}, {"series": second + shared}]})
    any_of = {n: -math.expm1(n * math.log1p(-1e-9)) for n in (15, 92, 93)}
    got = schemes.probability(scheme, dict.fromkeys(schemes.names(scheme), 1e-9))
    assert got == pytest.approx(any_of[15] + (1 - any_of[15]) * any_of[92] * any_of[93], rel=1e-12, abs=0)


def test_names_are_text_distinct_and_in_order():
    assert schemes.names(schemes.checked({"series": ["b", {"parallel": [7, "b"]}, "a"]})) == ["b", "7", "a"]


def nested(depth, width=1):
    return {"series": [nested(depth - 1, width)] * width} if depth else "a"


@pytest.mark.parametrize(
    ("scheme", "words"),
    [
        (["a", "b"], "put series or parallel before a list"),
        (None, "a scheme is a name"),
        ({"series": ["a", {"paralel": ["b"]}]}, "in series part 2: unknown key paralel, did you mean parallel?"),
        ({"series": ["a"], "parallel": ["b"]}, "not {series, parallel}"),
        ({"at_least": 2}, "not {at_least}"),
        ({"series": []}, "one or more parts"),
        ({"at_least": 3, "of": ["a", "b"]}, "from 1 to 2"),
        ({"at_least": 0, "of": ["a", "b"]}, "from 1 to 2"),
        ({"at_least": 1.5, "of": ["a", "b"]}, "whole number"),
        (nested(51), "more than 50 deep"),
        (nested(40, 2), "more than 5,000 parts"),
        ({"series": [str(i % 21) for i in range(42)]}, "21 elements that stand more than once, and the limit is 20"),
        ({"at_least": 50, "of": [{"series": [*range(20), f"x{i}"]} for i in range(100)]}, "repeat fewer"),
    ],
)
def test_faults_are_named(scheme, words):
    with pytest.raises(ValueError) as error:  # noqa: PT011
        schemes.checked(scheme)
    assert words in str(error.value)


@pytest.mark.parametrize("least", [1, 2, 17, 20, 21, 39, 40])
def test_a_wide_vote_with_a_shared_supply_is_binomial(least):
    scheme = {"at_least": least, "of": [{"series": ["supply", f"e{i}"]} for i in range(40)]}
    q = Fraction(1, 8)
    too_few = sum(math.comb(40, k) * (1 - q) ** k * q ** (40 - k) for k in range(least))
    got = schemes.probability(scheme, dict.fromkeys(schemes.names(scheme), 1 / 8) | {"supply": 1e-30})
    assert got == pytest.approx(float(too_few) + 1e-30, rel=1e-12, abs=0)
