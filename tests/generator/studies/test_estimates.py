from math import isnan, nan

import numpy as np
import pytest
from scipy.stats import ttest_rel

from generator.studies.estimates import difference, estimate, percent_change


def test_an_interval_is_students():
    found = estimate([2, 4, 6, 8])
    assert (found.mean, found.replications) == (5, 4)
    assert found.margin == pytest.approx(3.1824 * (20 / 3) ** 0.5 / 2, rel=1e-4)
    assert found.text(1, " min") == "5.0 ± 4.1 min"


def test_a_paired_difference_agrees_with_scipy_and_sees_what_the_spread_would_hide():
    baseline, samples = [10, 50, 90, 130], [9, 48.5, 89.2, 128.9]
    found, (low, high) = difference(samples, baseline), ttest_rel(samples, baseline).confidence_interval()
    assert (found.mean - found.margin, found.mean + found.margin) == pytest.approx((low, high))
    assert found.excludes_zero


def test_a_change_is_that_of_the_means_and_not_the_mean_of_the_changes():
    assert percent_change([2, 97], [1, 109]).mean == pytest.approx(-10)


def test_the_interval_of_a_change_holds_the_truth_19_times_in_20():
    chance, held = np.random.default_rng(1), 0
    for _ in range(1000):
        baseline = chance.normal(50, 8, 30)
        found = percent_change(0.8 * baseline + chance.normal(0, 3, 30), baseline)
        held += abs(found.mean + 20) <= found.margin
    assert 930 <= held <= 970


def test_a_replication_with_no_value_is_left_out_with_its_partner():
    assert difference([1, nan, 3], [0, 100, 2]).mean == 1
    assert percent_change([2, nan, 2], [1, 100, 1]).mean == pytest.approx(100)


def test_too_little_to_go_on_claims_nothing():
    one = estimate([3])
    assert one.text() == "3.00" and not one.excludes_zero
    assert estimate([]).text() == "–"
    assert isnan(percent_change([1, 2], [0, 0]).mean)
