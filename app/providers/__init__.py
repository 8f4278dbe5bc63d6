"""Outside sources of history, for tickers and stations that nobody uploaded."""

# In the order in which they are tried. As text, so that the settings can check a name without
# loading pandas.
PROVIDER_CLASSES = {
    "tiingo": "app.providers.tiingo:Tiingo",
    "yahoo": "app.providers.yahoo:Yahoo",
    "uscrn": "app.providers.uscrn:Uscrn",
}
