"""The default model. `prices`, `levels` and `volatility` have its equations."""
