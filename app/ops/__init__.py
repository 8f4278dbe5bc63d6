"""Running the service: health, logs, retention, backups and the embedded servers."""
