"""Outside sources of history for tickers and stations that nobody uploaded, and of weather."""

# In the order in which they are tried. As text, so that the settings can check a name without
# loading pandas.
PROVIDER_CLASSES = {
    "tiingo": "app.providers.tiingo:Tiingo",
    "yahoo": "app.providers.yahoo:Yahoo",
    "uscrn": "app.providers.uscrn:Uscrn",
    "airports": "app.providers.airports:Airports",
    "openmeteo": "app.providers.openmeteo:OpenMeteo",
}
