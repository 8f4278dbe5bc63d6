"""What can go wrong. Every message is written for the user: the cause, then the mend."""


class VoltError(Exception):
    """The base of every error that Volt raises on purpose."""


class DataError(VoltError, ValueError):
    """The series cannot be forecast as it is."""


class OptionError(VoltError, ValueError):
    """An argument or a model option is not valid."""


class FitError(VoltError, ArithmeticError):
    """The model gave no usable forecast for this series."""


class DeviceError(VoltError, RuntimeError):
    """The device that was asked for is not there."""
