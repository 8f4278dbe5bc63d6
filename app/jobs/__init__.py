"""Jobs: their record in Postgres, the queue that wakes workers, and their routes."""
