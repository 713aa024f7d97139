import numpy as np
import pytest
from scipy import optimize, special
from statsmodels.stats.proportion import multinomial_proportions_confint

from ergatic.errors import InputError
from ergatic.estimation.people.training import estimate_training, most_likely_matrix


@pytest.fixture
def learning(table):
    """From careers such as "1.23": one operator each, a level for each cycle and a dot for one that was missed."""

    def estimate(*careers, **options):
        rows = [f"P{i},{n},{level}" for i, c in enumerate(careers) for n, level in enumerate(c) if level != "."]
        frame = table("assessments", "\n".join(["operator,cycle,level", *rows[::-1]]), levels=["1", "2", "3"]).frame
        return estimate_training(frame, **options)

    return estimate


def said(found):
    return "\n".join(notice.message for notice in found.notices)


def test_counts_over_row_totals(learning):
    found = learning("1123", "122", "1321", "3")
    assert found.detail["counts"] == [[1, 2, 1], [1, 1, 1], [0, 1, 0]]
    assert found.detail["matrix"][0] == [0.25, 0.5, 0.25]
    assert found.detail["intervals"][0] == pytest.approx(multinomial_proportions_confint([1, 2, 1], 0.1, "goodman"))
    assert found.detail["start"] == [0.25, 0.25, 0.5]
    assert "2 falls to a lower level: kept" in said(found)


def test_a_row_never_seen_stays_put(learning):
    found = learning("113", "13")
    assert found.detail["matrix"][1:] == [[0, 1, 0], [0, 0, 1]]
    assert found.detail["intervals"][1] == [[0, 1]] * 3
    assert found.rows[1].weights == [0, 1, 0]
    assert "level 2, 3 was never seen" in said(found)


def test_without_forgetting_a_fall_is_a_stay(learning):
    found = learning("1213", "233", "3.2", forgetting=False)
    assert found.detail["matrix"][1:] == [[0, 0.5, 0.5], [0, 0, 1]]
    assert found.detail["intervals"][1][0] == [0, 0]
    assert found.rows[1].weights[0] == 0
    assert found.detail["falls"] == 2


def test_gaps_of_two_cycles_give_the_square_root(learning):
    found = learning(*["1.1"] * 9, *["1.3"] * 16, "3.3", forgetting=False)
    assert found.detail["method"] == "em"
    assert found.detail["matrix"][0] == pytest.approx([0.6, 0, 0.4], abs=1e-10)


def test_missed_cycles_tell_less_than_their_number(learning):
    seen = ["112", "121", "212", "221", "122", "211", "111", "222"] * 10
    whole, gapped = learning(*seen), learning(*seen[:8], *(f"{c[0]}.{c[2]}" for c in seen[8:]))
    assert np.ptp(gapped.detail["intervals"][0][1]) > 1.5 * np.ptp(whole.detail["intervals"][0][1])


@pytest.mark.parametrize("seed", range(5))
def test_em_against_a_direct_search(seed):
    rng = np.random.default_rng(seed)
    truth = rng.dirichlet([1, 1, 1], 3) / 2 + np.eye(3) / 2
    pairs = {gap: rng.multinomial(30, np.linalg.matrix_power(truth, gap)).astype(float) for gap in (1, 2, 5)}

    def likelihood(matrix):
        return sum(special.xlogy(seen, np.linalg.matrix_power(matrix, gap)).sum() for gap, seen in pairs.items())

    search = optimize.minimize(lambda x: -likelihood(special.softmax(x.reshape(3, 3), axis=1)), np.eye(3).ravel())
    matrix, counts = most_likely_matrix(pairs, np.ones((3, 3), bool))
    assert likelihood(matrix) >= -search.fun - 1e-9
    assert matrix == pytest.approx(special.softmax(search.x.reshape(3, 3), axis=1), abs=1e-3)
    assert counts.sum() == pytest.approx(90 * (1 + 2 + 5))


def test_a_score_on_a_cut_is_of_the_level_above_and_a_resit_counts(table):
    text = "operator,cycle,score,date\nA,0,59,2024-01-01\nA,1,60,2024-03-01\nA,1,10,2024-02-01\n"
    found = estimate_training(table("assessments", text, cuts=[60]).frame)
    assert found.detail["counts"] == [[0, 1], [0, 0]]
    assert "1 assessment gave way" in said(found)


def test_scores_given_as_levels_and_dates_as_cycles_are_refused(table):
    with pytest.raises(InputError, match="cuts"):
        estimate_training(
            table("assessments", "operator,cycle,level\n" + "".join(f"A,{i},{i}\n" for i in range(50))).frame
        )
    with pytest.raises(InputError, match="number the cycles"):
        estimate_training(table("assessments", "operator,cycle,level\nA,20230101,1\nA,20240101,2\n").frame)
