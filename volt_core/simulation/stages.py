"""Where a price's paths are balanced. The model and the Monte Carlo errors both follow this."""

# Risk limits are set on one day and on ten.
BALANCED_STEPS = 10
# The share of the paths at each end that is balanced. Much more, and the duels' ties would clash.
BALANCED_TAIL = 0.2


def stages(balanced_steps: int) -> dict[int, int]:
    """Each step that is balanced, and the tries at reaching it from the one before."""
    return {step: 16 if step == 1 else 8 for step in (1, balanced_steps)}
