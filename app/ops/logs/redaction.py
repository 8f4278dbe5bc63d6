"""Takes secrets out of text, in case a library's error or a user's path quotes one."""

import os
import re
from contextlib import suppress
from urllib.parse import unquote, urlsplit

from app.access.store import PREFIX
from app.providers import PROVIDER_CLASSES
from app.settings import Settings
from app.webhooks.signing import SECRET_PREFIX

MASK = "***"
API_KEY = re.compile(rf"({PREFIX}[0-9a-f]{{8}}_)[0-9a-f]{{32,}}")
SECRET_VARIABLES = ("PGPASSWORD", *(f"VOLT_{name.upper()}_API_KEY" for name in PROVIDER_CLASSES))
# A shorter secret may be a common word, and masking that everywhere would give it away.
SHORTEST_SECRET = 8

_WEBHOOK_SECRET = re.compile(rf"({SECRET_PREFIX})[\w+/=]+")
_PASSWORD_FIELD = re.compile(r"(password=)([^\s&]+)")
_URL_PASSWORD = re.compile(r"(://[^\s/:]*:)[^\s/]+(?=@)")


class Redactor:
    def __init__(self, settings: Settings) -> None:
        secrets = {os.environ.get(name, "").strip() for name in SECRET_VARIABLES}
        for url in (settings.database_url, settings.redis_url, *settings.provider_urls.values()):
            secrets |= _passwords(url or "")
        long_enough = (secret for secret in secrets if len(secret) >= SHORTEST_SECRET)
        self._secrets = sorted(long_enough, key=len, reverse=True)

    def __call__(self, text: str) -> str:
        for secret in self._secrets:
            text = text.replace(secret, MASK)
        for shape in (API_KEY, _WEBHOOK_SECRET, _URL_PASSWORD, _PASSWORD_FIELD):
            text = shape.sub(rf"\1{MASK}", text)
        return text


def _passwords(url: str) -> set[str]:
    found = {password for _, password in _PASSWORD_FIELD.findall(url)}
    with suppress(ValueError):
        found.add(urlsplit(url).password or "")
    return found | {unquote(password) for password in found}
