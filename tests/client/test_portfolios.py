import pandas as pd
import pytest

from tests.support.api import prices
from volt_client import NotFoundError, VoltWarning


def test_a_portfolio_from_saving_to_its_live_record(volt, tmp_path):
    closes = {"P-LONG": prices(100, 1), "P-SHORT": prices(100, 2)}
    for name, series in closes.items():
        volt.upload(series[:-1], name)
    with pytest.warns(VoltWarning, match="look like counts"):
        volt.save_portfolio("a book?", shares=pd.Series(100, list(closes)))
    (file := tmp_path / "book.csv").write_text("ticker;weight\nP-LONG;60%\nP-SHORT;-40%")
    book = volt.save_portfolio("a book?", file=file, value=1e6)
    assert book.details()["shares"] == {"P-LONG": 0.6, "P-SHORT": -0.4}
    with pytest.raises(NotFoundError, match="no finished forecast"):
        book.bands()

    forecast = book.forecast(3, backtest_origins=0).wait()
    whole = volt.get_portfolio(book.id).value_at_risk()
    parts = book.contributions()["expected_shortfall"].groupby("time").sum()
    pd.testing.assert_series_equal(parts, whole["expected_shortfall"])
    one = forecast.value_at_risk(0.99, series_id="P-LONG")
    assert one.equals(forecast.value_at_risk(0.99, series="P-LONG")) and not one.equals(whole)
    for name in ("series", "series_id"):
        assert forecast.bands(**{name: "P-LONG"}).equals(forecast.bands().loc["P-LONG"])

    assert book.profit_and_loss()["breach"].empty and book.calibration()["breaches"].empty
    for name, series in closes.items():
        volt.upload(series, name, merge=True)
    assert book.profit_and_loss().index.tolist() == [whole.index[0]] * 2
    with pytest.warns(VoltWarning, match="has a newer value"):
        assert book.value_at_risk().equals(whole)
    backtest = book.backtest(1, origins=3)
    assert backtest.table("value_at_risk")["forecasts"].tolist() == [3] * 4
    assert len(backtest.table("profit_and_loss")) == 3 * 2
