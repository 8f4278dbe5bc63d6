"""How far the tails of 1,000 paths move from seed to seed, as a share of their size."""

import argparse

import numpy as np
from arch.data import nasdaq

import volt_core
from volt_core import risk

HISTORY, STEPS, LEVELS = 400, (1, 2, 5, 10, 20), (0.01, 0.05, 0.95, 0.99)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", default="auto")
    parser.add_argument("--seeds", type=int, default=100)
    arguments = parser.parse_args()
    prices, columns = nasdaq.load()["Adj Close"].to_numpy(), np.array(STEPS) - 1
    moved, reported = [], []
    for end in range(HISTORY, len(prices), 1500):
        history, values, errors = prices[end - HISTORY : end], [], []
        for seed in range(arguments.seeds):
            forecast = volt_core.forecast(history, max(STEPS), arguments.model, seed=seed)
            found = risk.quantiles(risk.position(forecast), LEVELS)
            values.append(found.value[:, columns] - history[-1])
            errors.append(found.error[:, columns])
        size = np.abs(np.mean(values, axis=0))
        moved.append(np.std(values, axis=0, ddof=1) / size)
        reported.append(np.mean(errors, axis=0) / size)
    print("Spread over seeds (and the error that is reported)")
    print("step " + "".join(f"{level:>16.0%}" for level in LEVELS))
    for step, spreads, errors in zip(
        STEPS, np.mean(moved, axis=0).T, np.mean(reported, axis=0).T, strict=True
    ):
        cells = (f"{a:.1%} ({b:.1%})" for a, b in zip(spreads, errors, strict=True))
        print(f"{step:4} " + "".join(f"{cell:>16}" for cell in cells))


if __name__ == "__main__":
    main()
