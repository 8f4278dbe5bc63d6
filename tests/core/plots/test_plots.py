import io

import numpy as np
import pandas as pd
import pytest

from tests.support.commands import prices
from volt_core.plots.fan import fan_chart


def chart(levels, title="Prices"):
    times = pd.bdate_range("2024-03-04", periods=3)
    bands = pd.DataFrame({level: 100 * level + np.arange(3) for level in levels}, times)
    return fan_chart(prices(), bands, title=title, subtitle=title)


@pytest.mark.parametrize(
    ("levels", "labels"),
    [
        ([0.025, 0.25, 0.5, 0.75, 0.975], {"Median", "2.5% to 97.5%", "25% to 75%"}),
        ([0.95, 0.01, 0.05], {"1% to 95%", "5%"}),
        ([0.5], {"Median"}),
    ],
)
def test_every_level_is_drawn_and_named(levels, labels):
    (legend,) = chart(levels).legends
    assert {text.get_text() for text in legend.get_texts()} == labels | {"History"}


def test_a_band_opens_from_the_last_value():
    (band,) = chart([0.1, 0.9]).axes[0].collections
    heights = set(band.get_paths()[0].vertices[:, 1])
    assert heights == {prices().iloc[-1], 10, 11, 12, 90, 91, 92}


def test_a_title_is_only_text():
    output = io.StringIO()
    chart([0.5], title=r"$\oops$ <b>").savefig(output, format="svg")
    assert r"$\oops$ &lt;b&gt;" in output.getvalue()
