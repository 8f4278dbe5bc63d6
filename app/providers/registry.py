"""The providers that `app.providers` lists, and which of them the settings allow."""

from pkgutil import resolve_name

from app.providers import PROVIDER_CLASSES
from app.providers.base import Provider, Source, WeatherProvider
from app.settings import Settings

_SOURCES: dict[str, type[Source]] = {
    name: resolve_name(path) for name, path in PROVIDER_CLASSES.items()
}
BY_NAME = {name: source for name, source in _SOURCES.items() if issubclass(source, Provider)}


def allowed(settings: Settings) -> list[type[Provider]]:
    return [source for source in _turned_on(settings) if issubclass(source, Provider)]


def weather_provider(settings: Settings) -> type[WeatherProvider] | None:
    return next((s for s in _turned_on(settings) if issubclass(s, WeatherProvider)), None)


def _turned_on(settings: Settings) -> list[type[Source]]:
    groups = {"auto": [source for source in _SOURCES.values() if source.in_auto], "none": []}
    groups |= {name: [source] for name, source in _SOURCES.items()}
    return list(dict.fromkeys(s for name in settings.providers.split(",") for s in groups[name]))
