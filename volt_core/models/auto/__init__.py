"""The default model. `model` puts its parts together."""
