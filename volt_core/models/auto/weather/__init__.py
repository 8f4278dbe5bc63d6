"""Power, and wind with a weather forecast. docs/weather.md has the reasons."""
