"""Where a webhook may go. The parser that checks a URL is the one that sends to it."""

import httpx

from app.settings import Settings


def parse_url(text: str) -> httpx.URL:
    try:
        url = httpx.URL(text)
    except (httpx.InvalidURL, UnicodeError):
        url = httpx.URL()
    if url.scheme not in ("http", "https") or not url.raw_host or (url.port or 0) > 65_535:
        raise ValueError("Write a whole URL, such as https://hooks.example.com/volt")
    if url.userinfo:
        raise ValueError("Leave the user and password out. The signature shows who sent a message")
    return url


def refusal(settings: Settings, text: str) -> str | None:
    """Why nothing may be sent to the URL. A host listed with no port has only the usual ones."""
    url = parse_url(text)
    written = url.netloc.decode().lower()
    names = {written}
    if url.port is None:
        names.add(f"{written}:{443 if url.scheme == 'https' else 80}")
    if names & set(settings.webhook_hosts.split(",")):
        return None
    return (
        f"Webhooks may not go to {written}. The operator can add it to VOLT_WEBHOOK_HOSTS, "
        "for the API and the workers."
    )
