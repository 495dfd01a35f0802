import pytest

from cpshunt.study.shares import Comparison, Share, compare


@pytest.mark.parametrize(
    ("count", "runs", "interval"),
    [(81, 263, (0.2553, 0.3662)), (15, 148, (0.0624, 0.1605)), (0, 20, (0, 0.1611)), (1, 29, (0.0061, 0.1718))],
)
def test_intervals_are_those_of_the_score_method(count, runs, interval):
    """The examples of Newcombe (1998), "Two-sided confidence intervals for the single proportion"."""
    assert Share(count, runs).interval == pytest.approx(interval, abs=5e-5)


def test_the_sign_test_counts_both_tails():
    assert Comparison(8, 2).p_value == Comparison(2, 8).p_value == 2 * (1 + 10 + 45) / 1024
    assert Comparison(0, 0).p_value == Comparison(3, 3).p_value == 1


def test_a_comparison_leaves_out_ties_and_runs_without_a_verdict():
    ours = [{"outcome": word} for word in ("good", "good", "bad", "good", "failed", "good")]
    theirs = [*({"outcome": word} for word in ("bad", "bad", "good", "good", "bad")), None]
    assert compare(ours, theirs, ("good", "bad")) == Comparison(2, 1)
