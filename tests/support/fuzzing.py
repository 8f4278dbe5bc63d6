"""How long the fuzzers run: briefly and repeatably, unless VOLT_TEST_FUZZ names a multiple."""

import os

from hypothesis import HealthCheck, Phase, settings

MULTIPLE = int(os.environ.get("VOLT_TEST_FUZZ", 1))


def fuzzing(examples):
    return settings(
        max_examples=examples * MULTIPLE,
        derandomize=MULTIPLE == 1,
        database=None,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
