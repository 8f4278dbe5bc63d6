-- A fetched stock with one bar, one bare close, and earnings dates whose last refresh failed.
INSERT INTO series (id, kind, dated, observations, missing, first_time, last_time, source, fetched_at, fetch_state, has_bars, events, events_source, events_fetched_at, events_fault) VALUES
('BARS', 'stock', true, 2, 0, '2024-02-01Z', '2024-02-02Z', 'yahoo', '2024-02-22T20:00:00Z', '{"stale_at": "2024-02-22T20:50:00+00:00"}', true, '{2024-02-01T16:00:00-05:00,2024-05-03}', 'yahoo', '2024-02-20T20:00:00Z', 'Yahoo Finance answered HTTP 500. Try again later.');
INSERT INTO observations (series_key, time, value, open, high, low)
SELECT key, bar.* FROM series, (VALUES (timestamptz '2024-02-01Z', 10.5, 10.0, 11.0, 9.5), ('2024-02-02Z', 10.75, NULL, NULL, NULL)) bar WHERE id = 'BARS';
