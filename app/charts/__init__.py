"""Charts, as matplotlib figures."""

from app.charts.fan import fan_chart as fan_chart
