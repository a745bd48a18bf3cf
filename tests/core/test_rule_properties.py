"""What holds for every allocation rule, on any input."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from noisyopt.core import rules, vip

RULES = {
    "equal": rules.equal,
    "ptv": rules.ptv,
    "ocba": rules.ocba,
    "ocba-m": rules.ocba_m,
    "ocba-m early": rules.ocba_m_early,
    "ocba-m-ll": rules.ocba_m_ll,
    "ocba-ll": rules.ocba_ll,
    "ocba-ll gaussian": partial(rules.ocba_ll, gaussian=True),
    "ocba-ll q": partial(rules.ocba_ll, q=2),
    "ocba-pcs": rules.ocba_pcs,
    "ocba-pcs gaussian q": partial(rules.ocba_pcs, gaussian=True, q=2),
    "ocba-max": partial(rules.ocba_pcs, delta=0.3),
    "ocba-pgs": partial(rules.ocba_pgs, delta=0.3),
    "vip-ll": vip.vip_ll,
    "vip-ll gaussian": partial(vip.vip_ll, gaussian=True),
    "vip-01": vip.vip_01,
}
every_rule = pytest.mark.parametrize("rule", RULES.values(), ids=RULES)
quick = settings(max_examples=30, deadline=None, derandomize=True, database=None)


@st.composite
def awkward_stages(draw):
    """With ties, no noise, infeasible designs and wildly different scales."""
    design = st.tuples(
        st.sampled_from([0.0, 1.0, 1e-18, -1e18, np.inf]) | st.floats(-5, 5),
        st.sampled_from([0.0, 1.0, 1e-36, 1e36]) | st.floats(1e-3, 10),
        st.integers(1, 5) | st.integers(1, 10**7),
    )
    designs = draw(st.lists(design, min_size=2, max_size=7).filter(lambda d: min(d)[0] < np.inf))
    means, variances, counts = map(np.array, zip(*designs, strict=True))
    extra = draw(st.integers(0, 5) | st.integers(0, 10**7))
    return means, variances, counts, extra, draw(st.integers(1, len(designs) - 1))


@st.composite
def ordinary_stages(draw):
    """With no ties, so that only one answer is right."""
    rng, k = np.random.default_rng(draw(st.integers(0, 2**32))), draw(st.integers(2, 8))
    counts = rng.choice(np.arange(3, 60), k, replace=False)
    extra, m = draw(st.integers(1, 300)), draw(st.integers(1, k - 1))
    return rng.normal(size=k), rng.uniform(0.5, 4, k), counts, extra, m


@every_rule
@quick
@given(stage=awkward_stages())
def test_the_answer_is_whole_not_negative_and_adds_up(rule, stage):
    means, variances, counts, extra, _ = stage
    before = means.copy(), variances.copy(), counts.copy()
    answer = rule(*stage)
    assert answer.dtype == np.int64
    assert answer.min() >= 0
    assert answer.sum() == extra
    assert not answer[means == np.inf].any()
    assert all(map(np.array_equal, before, (means, variances, counts)))


@every_rule
@quick
@given(stage=ordinary_stages(), power=st.integers(-60, 60), shift=st.floats(-1e3, 1e3))
def test_shifting_and_scaling_change_nothing(rule, stage, power, shift):
    means, variances, *rest = stage
    scale = 2.0**power
    scaled = rule
    if "delta" in getattr(rule, "keywords", ()):
        scaled = partial(rule, delta=0.3 * scale)
    moved = scaled((means + shift) * scale, variances * scale**2, *rest)
    assert moved.tolist() == rule(*stage).tolist()


@every_rule
@quick
@given(stage=ordinary_stages(), seed=st.integers(0, 1000))
def test_reordering_the_designs_reorders_the_answer(rule, stage, seed):
    *arrays, extra, m = stage
    order = np.random.default_rng(seed).permutation(len(arrays[0]))
    answer, expected = rule(*(array[order] for array in arrays), extra, m), rule(*stage)[order]
    if rule is rules.equal:  # designs that end level are tied for the last replications
        answer, expected = np.sort(answer + arrays[2][order]), np.sort(expected + arrays[2][order])
    assert answer.tolist() == expected.tolist()


@every_rule
def test_many_experiments_at_once_get_what_each_would_alone(rule):
    rng = np.random.default_rng(1)
    shape = (3, 4, 6)
    arrays = rng.normal(size=shape), rng.uniform(0.5, 4, shape), rng.integers(2, 30, shape)
    extra = rng.integers(0, 50, shape[:2])
    together = rule(*arrays, extra, 2)
    for index in np.ndindex(*shape[:2]):
        alone = rule(*(array[index] for array in arrays), int(extra[index]), 2)
        assert together[index].tolist() == alone.tolist()
