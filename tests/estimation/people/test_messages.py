import numpy as np
import pytest
from scipy import stats

from ergatic.estimation.people.messages import estimate_messages


@pytest.fixture
def channel(table):
    def estimate(counts):
        rows = "".join(f"m{i},m{j},{n}\n" for (i, j), n in np.ndenumerate(counts))
        return estimate_messages(table("messages", "sent,received,count\n" + rows).frame)

    return estimate


def doubt(counts):
    return stats.entropy(np.ravel(counts), base=2) - stats.entropy(np.sum(counts, axis=0), base=2)


def test_the_doubt_is_about_what_was_sent(channel):
    counts = [[70, 0, 0], [30, 50, 5], [0, 1, 44]]
    found = channel(counts).detail
    assert found["uncertainty_bits"] == pytest.approx(doubt(counts), rel=1e-12)
    assert found["sent_bits"] == pytest.approx(stats.entropy([70, 85, 45], base=2))
    assert found["uncertainty_degree"] == pytest.approx(1 - 2 ** -doubt(counts))
    assert (found["messages"], found["garbled"], found["readings"][0]["received"]) == (200, 36, "m0")
    assert sum(reading["bits"] for reading in found["readings"]) == pytest.approx(doubt(counts))


def test_a_perfect_channel_gets_an_upper_limit(channel):
    found = channel([[50, 0], [0, 50]])
    assert found.detail["uncertainty_bits"] == found.detail["interval"][0] == 0
    assert found.detail["interval"][1] == pytest.approx(stats.entropy([0.02, 0.98], base=2), rel=0.3)
    assert "upper limit" in found.notices[0].message


@pytest.mark.parametrize("messages", [40, 4000])
def test_the_interval_holds_the_truth(channel, messages):
    rng, chances = np.random.default_rng(0), (np.eye(3) * 0.85 + 0.05) / 3
    limits = [channel(rng.multinomial(messages, chances.ravel()).reshape(3, 3)).detail["interval"] for _ in range(80)]
    assert np.mean([low <= doubt(chances) <= high for low, high in limits]) >= 0.82
