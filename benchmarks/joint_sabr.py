"""Recover known volatility correlations from a simulated correlated SABR model."""

import numpy as np
import pandas as pd

import volt_core

VOLVOL = 0.05
SEEDS = 10


def sabr(correlation: np.ndarray, steps: int, seed: int, volvol: float = VOLVOL) -> pd.DataFrame:
    """Prices with β = 1, whose log volatilities are correlated Brownian motions."""
    rng = np.random.default_rng(seed)
    shocks = rng.multivariate_normal(np.zeros(len(correlation)), correlation, steps)
    log_volatility = (volvol * shocks).cumsum(0)
    # Over thousands of steps volatility spans many decades, so its peak is what is held fixed.
    volatility = 0.05 * np.exp(log_volatility - log_volatility.max(0))
    returns = volatility * rng.standard_normal(shocks.shape) - volatility**2 / 2
    return pd.DataFrame(100 * np.exp(returns.cumsum(0))).rename(columns=str)


def rank_one(loadings: np.ndarray) -> np.ndarray:
    return np.outer(loadings, loadings) + np.diag(1 - loadings**2)


def gpcv_correlation(joint: volt_core.JointForecast) -> np.ndarray:
    return rank_one(np.array([member.parameters["gpcv_loading"] for member in joint.members]))


def main() -> None:
    print("series steps | mean |error|: GPCV, volatility GP | bias: GPCV, volatility GP")
    for n_series in (3, 10, 40):
        truth, pairs = rank_one(np.linspace(0.5, 0.95, n_series)), np.triu_indices(n_series, 1)
        for steps in (400, 2000, 8000):
            errors = []
            for seed in range(SEEDS):
                frame = sabr(truth, steps, seed)
                joint = volt_core.forecast_joint(frame, 1, "volt", n_paths=2, lookback=steps)
                found = gpcv_correlation(joint), joint.correlations["volatility"]
                errors.append([(matrix - truth)[pairs] for matrix in found])
            sizes, biases = np.abs(errors).mean(axis=(0, 2)), np.mean(errors, axis=(0, 2))
            print(f"{n_series:6} {steps:5} |", sizes.round(2), "|", biases.round(2))


if __name__ == "__main__":
    main()
