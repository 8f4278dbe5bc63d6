"""How far the tails of 1,000 paths move from seed to seed, as a share of their size."""

import argparse

import numpy as np
from arch.data import nasdaq

import volt_core
from volt_core import risk

HISTORY, STEPS, LEVELS = 400, (1, 2, 5, 10, 20), (0.01, 0.05, 0.25, 0.95, 0.99)
SHORTFALLS = (0.975, 0.99)


def figures(forecast: volt_core.Forecast) -> np.ndarray:
    """(value and error, figures, steps), as changes from the origin."""
    held = risk.position(forecast)
    found = risk.quantiles(held, LEVELS)
    shortfalls = [risk.expected_shortfall(held, level) for level in SHORTFALLS]
    values = np.vstack([found.value - held.start, *(each.value for each in shortfalls)])
    errors = np.vstack([found.error, *(each.error for each in shortfalls)])
    return np.array([values, errors])[..., np.array(STEPS) - 1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", default="auto")
    parser.add_argument("--seeds", type=int, default=200)
    arguments = parser.parse_args()
    prices, moved, reported = nasdaq.load()["Adj Close"].to_numpy(), [], []
    for end in range(HISTORY, len(prices), 1500):
        forecasts = (
            volt_core.forecast(prices[end - HISTORY : end], max(STEPS), arguments.model, seed=seed)
            for seed in range(arguments.seeds)
        )
        values, errors = np.stack(list(map(figures, forecasts)), axis=1)
        size = np.abs(values.mean(axis=0))
        moved.append(values.std(axis=0, ddof=1) / size)
        reported.append(errors.mean(axis=0) / size)
    print("Spread over seeds (and the error that is reported)")
    names = [f"{level:.0%}" for level in LEVELS] + [f"ES {level:.1%}" for level in SHORTFALLS]
    print("step " + "".join(f"{name:>14}" for name in names))
    for step, spreads, errors in zip(
        STEPS, np.mean(moved, axis=0).T, np.mean(reported, axis=0).T, strict=True
    ):
        cells = (f"{a:.1%} ({b:.1%})" for a, b in zip(spreads, errors, strict=True))
        print(f"{step:4} " + "".join(f"{cell:>14}" for cell in cells))


if __name__ == "__main__":
    main()
