-- A summary that is out of date, as the migration's note on every series says.
INSERT INTO overview_summaries (series_key, attention, stale_at, figures) SELECT key, 4, '2024-01-01Z', '{"last_value": 9}' FROM series WHERE id = 'MAST';
