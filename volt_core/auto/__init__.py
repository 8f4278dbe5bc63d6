"""The parts of the `auto` model. `volt_core.models.auto` puts them together."""
