-- A queued forecast whose copy holds its calendar and coordinates.
INSERT INTO jobs (id, kind, status, progress, result_url, attempts, lost_attempts, created_at) VALUES
('00000015-0001-4000-8000-000000000001', 'forecast', 'queued', 0.0, '/forecasts/00000015-0000-4000-8000-000000000001', 0, 0, '2024-02-22T20:00:00Z');
INSERT INTO forecasts (id, job_id, model, horizon, quantiles, n_paths, seed, lookback, backtest_origins, created_at) VALUES
('00000015-0000-4000-8000-000000000001', '00000015-0001-4000-8000-000000000001', '{"name": "random_walk"}', 1, '{0.5}', 11, 15, 40, 1, '2024-02-22T20:00:00Z');
INSERT INTO forecast_members (forecast_id, member, series_id, kind, dated, calendar, fit_start, origin, fit_observations, history_times, history_values, times, parts)
SELECT '00000015-0000-4000-8000-000000000001', 0, 'parts', 'stock', true, '24/7', min(time), max(time), 40,
    array_agg(time ORDER BY n), array_agg(100 + n % 3 ORDER BY n), ARRAY[max(time) + '24 hours'],
    '{"calendar": {"type": "periodic", "name": "24/7", "market": "24/7", "cycle": {"type": "days", "step": 1, "anchor": 0, "roll": 1}, "zone": "UTC", "time_of_day": 0}, "coordinates": [1.5, 2.5]}'
FROM generate_series(0, 39) n, LATERAL (SELECT timestamptz '2024-01-01Z' + n * interval '24 hours' AS time) t;
UPDATE backtest_inputs SET parts = '{"calendar": "weekdays"}' WHERE backtest_id = '00000004-0000-4000-8000-000000000001';
