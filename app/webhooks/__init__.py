"""Webhooks: what a schedule tells another service, through an outbox in Postgres."""
