"""Each error names its argument, and comes before any call."""

import numpy as np
import pytest

from noisyopt import allocate, compare_with_standard, select_best, select_top


def never(x):
    pytest.fail("the objective was called")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"budget": None}, "give a budget"),
        ({"budget": 5}, "least that works is 6"),
        ({"budget": 20, "n0": 10}, "least that works is 30"),
        ({"budget": 20, "batch_size": 4}, "least that works is 24"),
        ({"budget": 10.5}, "budget must be a whole number"),
        ({"budget": np.nan}, "budget must be finite"),
        ({"budget": "100"}, "budget must be a number"),
        ({"designs": [1]}, "designs must hold at least 2"),
        ({"designs": 5}, "designs must be a sequence"),
        ({"fun": 3}, "fun must be callable"),
        ({"procedure": "ocba_ll"}, "Did you mean 'ocba-ll'"),
        ({"procedure": "fsp"}, "comparison with a standard"),
        ({"procedure": "kn++"}, "needs delta"),
        ({"procedure": "ocba-pgs"}, "needs delta"),
        ({"procedure": "rinott", "delta": 1, "stop": "pcs"}, "leave stop out"),
        ({"designs": range(3000), "budget": 19}, "screening for the best 1: .* is 20"),
        ({"procedure": "etss-adjusted", "delta": 1, "adjustment": -1}, "adjustment must not be"),
        ({"procedure": "equal", "q": 2}, "q has no effect on 'equal'"),
        ({"xi": 2}, "it is for 'kn\\+\\+', 'fsp'"),
        ({"q": 4}, "q must be at most the 3 designs"),
        ({"q": 3, "step": 2}, "step must be at least q"),
        ({"stop": "pcss"}, "Did you mean 'pcs'"),
        ({"stop": "pgs"}, "needs delta"),
        ({"stop": "eoc"}, "needs max_loss"),
        ({"max_loss": 1}, "no effect without stop='eoc'"),
        ({"n0": 1}, "n0 must be at least 2"),
        ({"step": 0}, "step must be at least 1"),
        ({"batch_size": 0}, "batch_size must be at least 1"),
        ({"delta": 0}, "delta must be above 0"),
        ({"confidence": 95}, "confidence must lie strictly between"),
        ({"crn": True}, "crn=True needs"),
        ({"rng": "seed"}, "rng must be"),
        ({"on_error": "ignore"}, "on_error"),
        ({"workers": 0}, "workers"),
    ],
)
def test_select_best(settings, message):
    with pytest.raises((ValueError, TypeError), match=message):
        select_best(**{"fun": never, "designs": [1, 2, 3], "budget": 100, **settings})


@pytest.mark.parametrize(
    ("m", "procedure", "message"),
    [
        (0, "ocba-m", "m must be from 1 to 2"),
        (3, "ocba-m", "m must be from 1 to 2"),
        (1.5, "ocba-m", "m must be a whole number"),
        (2, "kn++", "for the single best design"),
    ],
)
def test_select_top(m, procedure, message):
    with pytest.raises(ValueError, match=message):
        select_top(never, [1, 2, 3], m, procedure=procedure, budget=100)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "give standard"),
        ({"standard_mean": np.nan}, "standard_mean must be finite"),
        ({"standard": 0, "c": 0}, "c must be at least 1"),
        ({"standard": 0, "c": 2, "procedure": "nelson-goldsman"}, "c has no effect"),
        ({"standard": 0, "budget": 5}, "least that works is 6"),
        ({"standard_mean": 0, "budget": 3}, "least that works is 4"),
        ({"standard": 0, "delta": None}, "needs delta"),
    ],
)
def test_compare_with_standard(settings, message):
    with pytest.raises(ValueError, match=message):
        compare_with_standard(never, [1, 2], **{"delta": 1, **settings})


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"means": [1, np.nan]}, "means must be finite"),
        ({"means": ["a", "b"]}, "means must be an array of numbers"),
        ({"means": [1, 2, 3]}, "must match in shape"),
        ({"variances": [1, -1]}, "variances must be"),
        ({"counts": [5, 0]}, "counts must be"),
        ({"extra": -1}, "extra must be at least 0"),
        ({"extra": 1e30}, "extra must be at most"),
        ({"m": 2}, "m must be"),
        ({"procedure": "kn++"}, "unknown procedure"),
        ({"procedure": "ocba-max"}, "needs delta"),
    ],
)
def test_allocate(settings, message):
    with pytest.raises((ValueError, TypeError), match=message):
        allocate(**{"means": [1, 2], "variances": [1, 1], "counts": [5, 5], "extra": 3, **settings})
