"""Breaches: observations that fell outside the band made for them beforehand."""
