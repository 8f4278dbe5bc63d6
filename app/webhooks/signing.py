"""Secrets and signatures, by the Standard Webhooks scheme (standardwebhooks.com)."""

import base64
import hmac
from contextlib import suppress

SECRET_PREFIX = "whsec_"


def secret_key(secret: str) -> bytes:
    with suppress(ValueError):
        key = base64.b64decode(secret.removeprefix(SECRET_PREFIX), validate=True)
        if secret.startswith(SECRET_PREFIX) and 24 <= len(key) <= 64:
            return key
    raise ValueError(
        f"Write {SECRET_PREFIX} and then 24 to 64 random bytes in base64, such as those from "
        "`openssl rand -base64 32`"
    )


def signed_headers(secret: str, message_id: str, timestamp: int, body: str) -> dict[str, str]:
    digest = hmac.digest(secret_key(secret), f"{message_id}.{timestamp}.{body}".encode(), "sha256")
    return {
        "webhook-id": message_id,
        "webhook-timestamp": str(timestamp),
        "webhook-signature": f"v1,{base64.b64encode(digest).decode()}",
    }
