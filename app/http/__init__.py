"""What every route shares: problems, paging, tables, idempotency and limits."""
