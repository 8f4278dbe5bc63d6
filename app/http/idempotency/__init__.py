"""The `Idempotency-Key` header, which makes a POST safe to repeat."""
