"""Volt and Magpie as the paper has them. `model` has the equations."""
