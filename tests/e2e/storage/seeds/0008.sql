-- A batch with an item that succeeded, one that failed and one that was deleted.
INSERT INTO jobs (id, kind, status, progress, error, result_url, attempts, lost_attempts, lease_expires_at, created_at, started_at, finished_at, priority) VALUES
('00000008-0004-4000-8000-000000000001', 'batch', 'succeeded', 1.0, NULL, '/batches/00000008-0003-4000-8000-000000000001', 1, 0, NULL, '2024-02-22T20:00:00Z', '2024-02-22T20:00:01Z', '2024-02-22T20:00:02.500000Z', NULL);
INSERT INTO batches (id, job_id, size, options, created_at) VALUES
('00000008-0003-4000-8000-000000000001', '00000008-0004-4000-8000-000000000001', 3, '{"horizon": 3, "model": {"name": "volt", "theta": 0.0, "volatility": "gpcv", "engine": "linear", "mean": "constant"}, "quantiles": [0.05, 0.5, 0.975], "n_paths": 11, "seed": 8, "as_of": null, "lookback": 30, "backtest_origins": 0}', '2024-02-22T20:00:00Z');
INSERT INTO jobs (id, kind, status, progress, error, result_url, attempts, lost_attempts, lease_expires_at, created_at, started_at, finished_at, priority, parent_id) VALUES
('00000008-0001-4000-8000-000000000001', 'batch_item', 'succeeded', 1.0, NULL, '/forecasts/00000008-0000-4000-8000-000000000001', 1, 0, NULL, '2024-02-22T20:00:00Z', '2024-02-22T20:00:01Z', '2024-02-22T20:00:02.500000Z', 'background', '00000008-0004-4000-8000-000000000001');
INSERT INTO forecasts (id, job_id, model, horizon, quantiles, n_paths, seed, as_of, lookback, backtest_origins, created_at, code_version, device) VALUES
('00000008-0000-4000-8000-000000000001', '00000008-0001-4000-8000-000000000001', '{"name": "volt", "theta": 0.0, "volatility": "gpcv", "engine": "linear", "mean": "constant"}', 3, '{0.05,0.5,0.975}', 11, 1099511627777, NULL, 30, 0, '2024-02-22T20:00:00Z', '0.1.0', 'cpu');
INSERT INTO forecast_members (forecast_id, member, series_key, series_id, kind, dated, fit_start, origin, fit_observations, history_times, history_values, times) VALUES
('00000008-0000-4000-8000-000000000001', 0, NULL, 'sold', 'stock', true, '2024-01-12', '2024-02-22', 30, '{2024-01-12,2024-01-15,2024-01-16,2024-01-17,2024-01-18,2024-01-19,2024-01-22,2024-01-23,2024-01-24,2024-01-25,2024-01-26,2024-01-29,2024-01-30,2024-01-31,2024-02-01,2024-02-02,2024-02-05,2024-02-06,2024-02-07,2024-02-08,2024-02-09,2024-02-12,2024-02-13,2024-02-14,2024-02-15,2024-02-16,2024-02-19,2024-02-20,2024-02-21,2024-02-22}', '{100.85,100.22,100.27,97.96,97.75,96.54,95.83,95.31,95.01,95.4,96.4,96.28,97.6,96.96,97.3,98.18,98.27,97.55,96.65,96.21,96.42,95.45,95.25,95.1,95.62,95.82,96.16,95.54,95.41,96.16}', '{2024-02-23,2024-02-26,2024-02-27}');
INSERT INTO forecast_results (forecast_id, member, parameters, warnings, converged, steps_per_year, paths, volatility, volatility_p5, volatility_p95) VALUES
('00000008-0000-4000-8000-000000000001', 0, '{"drift": 0.001}', '{"A short history."}', true, 256.0, '\x934e554d5059010076007b276465736372273a20273c6638272c2027666f727472616e5f6f72646572273a2046616c73652c20277368617065273a202831312c2033292c207d2020202020202020202020202020202020202020202020202020202020202020202020202020202020202020202020202020202020202020200a0000000000003e400000000000403e400000000000803e400000000000003f400000000000403f400000000000803f4000000000000040400000000000204040000000000040404000000000008040400000000000a040400000000000c0404000000000000041400000000000204140000000000040414000000000008041400000000000a041400000000000c0414000000000000042400000000000204240000000000040424000000000008042400000000000a042400000000000c0424000000000000043400000000000204340000000000040434000000000008043400000000000a043400000000000c04340000000000000444000000000002044400000000000404440', NULL, NULL, NULL);
INSERT INTO forecast_quantiles (forecast_id, member, level, path) VALUES
('00000008-0000-4000-8000-000000000001', 0, 0.05, '{30.5,30.75,31.0}'),
('00000008-0000-4000-8000-000000000001', 0, 0.5, '{35.0,35.25,35.5}'),
('00000008-0000-4000-8000-000000000001', 0, 0.975, '{39.75,40.0,40.25}');
INSERT INTO forecast_calibrations (forecast_id, member, origins, crps, nll, calibration_error, report, reason) VALUES
('00000008-0000-4000-8000-000000000001', 0, 0, NULL, NULL, NULL, NULL, 'No backtest was run.');
INSERT INTO jobs (id, kind, status, progress, error, result_url, attempts, lost_attempts, lease_expires_at, created_at, started_at, finished_at, priority, parent_id) VALUES
('00000008-0001-4000-8000-000000000002', 'batch_item', 'failed', 0.25, 'There is no stored series.', '/batches/00000008-0003-4000-8000-000000000001', 1, 0, NULL, '2024-02-22T20:00:00Z', '2024-02-22T20:00:01Z', '2024-02-22T20:00:02.500000Z', 'background', '00000008-0004-4000-8000-000000000001');
INSERT INTO batch_items (batch_id, position, named_by, name, job_id) VALUES
('00000008-0003-4000-8000-000000000001', 0, 'series_id', 'sold', '00000008-0001-4000-8000-000000000001'),
('00000008-0003-4000-8000-000000000001', 1, 'series_id', 'typo', '00000008-0001-4000-8000-000000000002'),
('00000008-0003-4000-8000-000000000001', 2, 'series_id', 'dropped', NULL);

-- A batch that has yet to start.
INSERT INTO jobs (id, kind, status, progress, error, result_url, attempts, lost_attempts, lease_expires_at, created_at, started_at, finished_at, priority) VALUES
('00000008-0004-4000-8000-000000000002', 'batch', 'queued', 0.0, NULL, '/batches/00000008-0003-4000-8000-000000000002', 0, 0, NULL, '2024-02-22T20:00:00Z', NULL, NULL, NULL);
INSERT INTO batches (id, job_id, size, options, created_at) VALUES
('00000008-0003-4000-8000-000000000002', '00000008-0004-4000-8000-000000000002', 1, '{"horizon": 3, "model": {"name": "volt", "theta": 0.0, "volatility": "gpcv", "engine": "linear", "mean": "constant"}, "quantiles": [0.05, 0.5, 0.975], "n_paths": 11, "seed": 8, "as_of": null, "lookback": 30, "backtest_origins": 0}', '2024-02-22T20:00:00Z');
INSERT INTO jobs (id, kind, status, progress, error, result_url, attempts, lost_attempts, lease_expires_at, created_at, started_at, finished_at, priority, parent_id) VALUES
('00000008-0001-4000-8000-000000000003', 'batch_item', 'queued', 0.0, NULL, '/batches/00000008-0003-4000-8000-000000000002', 0, 0, NULL, '2024-02-22T20:00:00Z', NULL, NULL, 'background', '00000008-0004-4000-8000-000000000002');
INSERT INTO batch_items (batch_id, position, named_by, name, job_id) VALUES
('00000008-0003-4000-8000-000000000002', 0, 'ticker', 'ACME', '00000008-0001-4000-8000-000000000003');
