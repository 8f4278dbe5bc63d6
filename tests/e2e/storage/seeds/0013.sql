-- A history long enough to be stored out of line, as it now is without compression.
INSERT INTO jobs (id, kind, status, progress, error, result_url, attempts, lost_attempts, lease_expires_at, created_at, started_at, finished_at) VALUES
('00000013-0001-4000-8000-000000000001', 'forecast', 'cancelled', 0.0, NULL, '/forecasts/00000013-0000-4000-8000-000000000001', 0, 0, NULL, '2024-02-22T20:00:00Z', NULL, '2024-02-22T20:00:02.500000Z');
INSERT INTO forecasts (id, job_id, model, horizon, quantiles, n_paths, seed, lookback, backtest_origins, created_at) VALUES
('00000013-0000-4000-8000-000000000001', '00000013-0001-4000-8000-000000000001', '{"name": "volt", "theta": 0.0, "volatility": "gpcv", "engine": "linear", "mean": "constant"}', 1, '{0.05,0.5,0.975}', 11, 13, 2000, 0, '2024-02-22T20:00:00Z');
INSERT INTO forecast_members (forecast_id, member, series_id, kind, dated, fit_start, origin, fit_observations, history_times, history_values, times)
SELECT '00000013-0000-4000-8000-000000000001', 0, 'long', 'generic', false, min(time), max(time), 2000,
    array_agg(time ORDER BY n), array_agg(n / 4.0 ORDER BY n), ARRAY[max(time) + '1 minute']
FROM generate_series(0, 1999) n, LATERAL (SELECT timestamptz '2024-01-01Z' + n * interval '1 minute' AS time) t;
