"""The sizes past which a forecast is refused before it starts."""

MAX_STORED_VALUES = 10_000_000
MAX_BACKTEST_VALUES = 250_000_000
MAX_BAND_VALUES = 1_000_000
MAX_HISTORY = 2_000_000
DEFAULT_ORIGINS = 25

# A slow model takes seconds at each origin, and its job must end within the timeout.
SLOW_DEFAULT_ORIGINS = 3
SLOW_MAX_ORIGINS = 25
SLOW_MAX_VALUES = 3_000_000

MAX_JOINT_SERIES = 500
MAX_JOINT_VALUES = 25_000_000
# A series that ends early is also simulated over the steps that it is behind.
MAX_BRIDGED_VALUES = 50_000_000
# Backtest fits over all the series. By default they cost what ten single forecasts' do.
JOINT_DEFAULT_FITS = 10 * DEFAULT_ORIGINS
JOINT_MAX_FITS = 5000
JOINT_LEAST_DEFAULT_ORIGINS = 3
