"""Volt and Magpie as the paper has them."""
