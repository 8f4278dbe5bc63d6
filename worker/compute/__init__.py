"""The process that runs jobs, and its channel to the supervisor."""
