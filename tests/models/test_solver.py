"""The solver against closed forms, and against plain linear algebra in 200 digits."""

import math
from unittest import mock

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from ergatic.models.markov import solver
from ergatic.models.markov.graph import Graph

RATES = st.floats(-12, 4).map(lambda power: 10.0**power)


@st.composite
def chains(draw, most=6):
    """Stiff rate matrices, from full to so sparse that states are absorbing or unreachable."""
    size, gaps = draw(st.integers(2, most)), draw(st.integers(0, 3))
    rates = [[draw(RATES) if draw(st.integers(0, gaps)) == 0 else 0.0 for _ in range(size)] for _ in range(size)]
    return np.array(rates) * (1 - np.eye(size))


def graph_of(rates):
    graph = Graph(len(rates))
    for source, target in np.ndindex(rates.shape[:2]):
        graph.add(source, target, rates[source, target])
    return graph


def generator(rates):
    matrix = mpmath.matrix(rates.tolist())
    for i in range(len(rates)):
        matrix[i, i] = -sum(matrix[i, :])
    return matrix


def discounted(rates):
    """s·(sI − Q)^−1 from the start, which tends to the long-run probabilities as s tends to 0."""
    s = mpmath.mpf(10) ** -250
    return (s * mpmath.inverse(s * mpmath.eye(len(rates)) - generator(rates)))[0, :], s


def close(got, want):
    assert_allclose(got, np.array([float(x) for x in want]), rtol=1e-11, atol=1e-140)


@given(chains())
def test_long_run_against_mpmath(rates):
    with mpmath.workdps(600):
        want, _ = discounted(rates)
    run = solver.long_run(graph_of(rates))
    close(run.probabilities, want)
    assert run.returns == (want[0] > 1e-140)


@given(chains())
def test_hours_until_against_mpmath(rates):
    absorbing = rates.copy()
    absorbing[-1] = 0
    with mpmath.workdps(600):
        shares, s = discounted(absorbing)
        want = float(sum(shares[:, : len(rates) - 1]) / s)
    got = solver.hours_until(graph_of(rates), np.arange(len(rates)) == len(rates) - 1)
    assert np.isnan(got) if want > 1e140 else got == pytest.approx(want, rel=1e-11, abs=0)


@given(chains(5), st.floats(-6, 9).map(lambda power: 10.0**power))
def test_at_time_against_mpmath(rates, hours):
    with mpmath.workdps(200):
        want = mpmath.expm(generator(rates) * hours)[0, :]
    close(solver.at_time(graph_of(rates), hours), want)


@given(chains(), st.sampled_from([1 / 3600, 1 / 60, 24, 8760]))
def test_the_unit_of_time_changes_nothing(rates, unit):
    hours, other, ends = graph_of(rates), graph_of(rates * unit), np.arange(len(rates)) == 1
    close(solver.long_run(other).probabilities, solver.long_run(hours).probabilities)
    close(solver.at_time(other, 100 / unit), solver.at_time(hours, 100))
    assert_allclose(solver.hours_until(other, ends) * unit, solver.hours_until(hours, ends), rtol=1e-11)


def test_a_batch_whose_zero_rates_change_the_graph_equals_its_members():
    rng = np.random.default_rng(1)
    rates = 10 ** rng.uniform(-12, 4, (4, 4, 20, 10)) * (rng.random((4, 4, 20, 10)) < 0.5)
    hours, ends = 10 ** rng.uniform(-3, 6, (20, 1)), np.arange(4) == 3
    batch = graph_of(rates)
    run, until, later = solver.long_run(batch), solver.hours_until(batch, ends), solver.at_time(batch, hours)
    for i, j in np.ndindex(20, 10):
        one = graph_of(rates[:, :, i, j])
        close(run.probabilities[:, i, j], solver.long_run(one).probabilities)
        close(later[:, i, j], solver.at_time(one, hours[i, 0]))
        assert_allclose(until[i, j], solver.hours_until(one, ends), rtol=1e-12)
        assert run.returns[i, j] == solver.long_run(one).returns


@pytest.mark.parametrize("count", [0, 1, 100_000])
def test_batches_of_any_length(count):
    rate = np.arange(count) % 7 * 1e-20
    graph = Graph(2)
    graph.add(0, 1, rate)
    graph.add(1, 0, 0.25)
    assert_allclose(solver.long_run(graph).probabilities[1], rate / (rate + 0.25), rtol=1e-14)


def line(up, down):
    return graph_of(np.diag(up, 1) + np.diag(down, -1))


def test_two_hills_with_a_valley_deeper_than_a_float():
    up = np.repeat([1e-12, 1e4], 40)
    shares = solver.long_run(line(up, up[::-1])).probabilities
    close(shares[[0, 1, 5, -2, -1]], [0.5, 0.5e-16, 0.5e-80, 0.5e-16, 0.5])


def test_ends_that_are_both_too_rare_for_a_float_still_share_the_chance():
    rates = np.zeros((32, 32))
    rates[:30, :30] = np.diag([1e-12] * 29, 1) + np.diag([1e4] * 29, -1)
    rates[29, 30:] = 3.0, 1.0
    close(solver.long_run(graph_of(rates)).probabilities[30:], [0.75, 0.25])


@pytest.mark.parametrize("hours", [0.5, 30.0, 200.0])
def test_the_far_end_of_a_long_line_is_a_poisson_term(hours):
    got = solver.at_time(line(np.ones(119), np.zeros(119)), hours)[:-1]
    want = [mpmath.exp(-hours) * mpmath.mpf(hours) ** k / math.factorial(k) for k in range(119)]
    assert_allclose(got, np.array(want, dtype=float), rtol=1e-11, atol=1e-280)


def test_a_large_dense_chain_with_a_known_answer():
    """Rates c(i, j)/share(i) with c symmetric are in detailed balance with the shares."""
    rng = np.random.default_rng(2)
    shares, flows = 10 ** rng.uniform(-20, 0, 200), 10 ** rng.uniform(-12, -6, (200, 200))
    graph = Graph(200)
    graph.fixed = (flows + flows.T) * (1 - np.eye(200)) / shares[:, None]
    close(solver.long_run(graph).probabilities, shares / shares.sum())
    close(solver.at_time(graph, 1e9), shares / shares.sum())


def test_no_time_and_no_moves():
    close(solver.at_time(line([1.0], [1.0]), 0.0), [1, 0])
    assert solver.at_time(Graph(1), np.array([1.0, 2.0])).tolist() == [[1, 1]]
    assert solver.hours_until(Graph(1), np.array([True])) == 0


def test_a_course_through_time_ends_on_time_and_is_exact():
    times, course = solver.through_time(line([1e-9], [2.0]), 1000.0, 12)
    assert times[-1] == 1000
    close(course[1], 1e-9 / (2 + 1e-9) * -np.expm1(-(2 + 1e-9) * times))


@given(chains())
def test_the_wide_arithmetic_of_very_long_chains_gives_the_same(rates):
    usual = solver.long_run(graph_of(rates)).probabilities
    with mock.patch("ergatic.models.markov.elimination._SAFE_RANGE", 1.0):
        close(solver.long_run(graph_of(rates)).probabilities, usual)
