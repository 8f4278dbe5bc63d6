"""The providers that `app.providers` lists, and which of them the settings allow."""

from pkgutil import resolve_name

from app.providers import PROVIDER_CLASSES
from app.providers.base import Provider
from app.settings import Settings

BY_NAME: dict[str, type[Provider]] = {
    name: resolve_name(path) for name, path in PROVIDER_CLASSES.items()
}


def allowed(settings: Settings) -> list[type[Provider]]:
    if settings.providers == "auto":
        return list(BY_NAME.values())
    if settings.providers == "none":
        return []
    return [BY_NAME[name] for name in settings.providers.split(",")]
