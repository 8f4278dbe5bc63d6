"""Learn the distribution of a value from its features: kernel ridge, then a quantile forest.

Errors last for hours, so a past row is only ever predicted from other `blocks` of time. Its
prediction is then no better than that of a future row.
"""

import numpy as np
from scipy.linalg import solve
from sklearn import config_context
from sklearn.metrics.pairwise import euclidean_distances
from sklearn.tree import ExtraTreeRegressor

_CENTRES, _LENGTHSCALE, _RIDGE, _FOLDS = 400, 5.0, 1.0, 8
_TREES, _LEAF, _SHARE_OF_FEATURES = 80, 6, 0.2
_SHARE_OF_BLOCKS, _ROWS_IN_A_TREE = 0.6, 3000


def kernel_ridge(
    features: np.ndarray, values: np.ndarray, blocks: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """The mean of each row, by Nyström's method with an exponential kernel.

    `values` is NaN where there is nothing to learn from. Block -1 is never learnt from.
    """
    known = ~np.isnan(values)
    centres = rng.permutation(np.flatnonzero(known))[:_CENTRES]
    with config_context(assume_finite=True):
        basis = euclidean_distances(features, features[centres])
    basis = np.exp(np.multiply(basis, -1 / _LENGTHSCALE, out=basis), out=basis)
    level, folds = values[known].mean(), np.where(blocks < 0, _FOLDS, blocks % _FOLDS)
    grams, moments = [], []
    for fold in range(_FOLDS + 1):
        rows = known & (folds == fold)
        own = basis[rows]
        grams.append(own.T @ own)
        moments.append(own.T @ (values[rows] - level))
    gram = sum(grams) + _RIDGE * basis[centres] + 1e-5 * np.eye(len(centres))
    weights = [
        solve(gram - own_gram, sum(moments) - own_moment, assume_a="pos", check_finite=False)
        for own_gram, own_moment in zip(grams, moments, strict=True)
    ]
    return level + (basis @ np.array(weights).T)[np.arange(len(folds)), folds]


def forest_histograms(
    features: np.ndarray,
    values: np.ndarray,
    bins: np.ndarray,
    n_bins: int,
    blocks: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """(rows, n_bins): the share of each of the values' `bins` in the leaves that a row falls in."""
    table = features.astype(np.float32, order="C")
    known, seeds = ~np.isnan(values), np.random.RandomState(rng.integers(2**32))
    # Every block is left out of the same number of trees, and block -1 of all of them.
    turns = np.tile(np.arange(_TREES) < _SHARE_OF_BLOCKS * _TREES, (blocks.max() + 2, 1))
    turns[-1] = False
    totals = np.zeros((len(table), n_bins), np.float32)
    for chosen in rng.permuted(turns, axis=1).T:
        inside = chosen[blocks]
        rows = rng.permutation(np.flatnonzero(inside & known))[:_ROWS_IN_A_TREE]
        if not len(rows):
            continue
        tree = ExtraTreeRegressor(
            min_samples_leaf=min(_LEAF, 3 + len(rows) // 50),
            max_features=_SHARE_OF_FEATURES,
            random_state=seeds,
        )
        with config_context(skip_parameter_validation=True):
            tree.fit(table[rows], values[rows], check_input=False)
        leaves = tree.apply(table, check_input=False)
        size = tree.tree_.node_count * n_bins
        counts = np.bincount(leaves[rows] * n_bins + bins[rows], minlength=size).reshape(-1, n_bins)
        shares = (counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)).astype(np.float32)
        totals[~inside] += shares[leaves[~inside]]
    return totals / np.maximum(totals.sum(axis=1, keepdims=True), 1e-9)
