"""The providers, and which of them the settings allow."""

from app.providers.base import Provider
from app.providers.tiingo import Tiingo
from app.providers.uscrn import Uscrn
from app.providers.yahoo import Yahoo
from app.settings import Settings

# In the order in which they are tried.
PROVIDERS: list[type[Provider]] = [
    Tiingo,
    Yahoo,
    Uscrn,
]
BY_NAME = {provider.name: provider for provider in PROVIDERS}


def allowed(settings: Settings) -> list[type[Provider]]:
    if settings.providers == "auto":
        return PROVIDERS
    if settings.providers == "none":
        return []
    return [BY_NAME[name] for name in settings.providers.split(",")]
