-- A joint forecast of deleted series. The paths of the second have expired.
INSERT INTO jobs (id, kind, status, progress, error, result_url, attempts, lost_attempts, lease_expires_at, created_at, started_at, finished_at) VALUES
('00000007-0001-4000-8000-000000000001', 'forecast', 'succeeded', 1.0, NULL, '/forecasts/00000007-0000-4000-8000-000000000001', 1, 0, NULL, '2024-02-22T20:00:00Z', '2024-02-22T20:00:01Z', '2024-02-22T20:00:02.500000Z');
INSERT INTO forecasts (id, job_id, model, horizon, quantiles, n_paths, seed, as_of, lookback, backtest_origins, created_at, code_version, device, joint, coordinates) VALUES
('00000007-0000-4000-8000-000000000001', '00000007-0001-4000-8000-000000000001', '{"name": "volt", "theta": 0.0, "volatility": "gpcv", "engine": "linear", "mean": "constant"}', 3, '{0.05,0.5,0.975}', 11, 1099511627777, NULL, 30, 0, '2024-02-22T20:00:00Z', '0.1.0', 'cpu', true, '{"east": [0.0, 1.0]}');
INSERT INTO forecast_members (forecast_id, member, series_key, series_id, kind, dated, fit_start, origin, fit_observations, history_times, history_values, times, latitude, longitude) VALUES
('00000007-0000-4000-8000-000000000001', 0, NULL, 'east', 'stock', true, '2024-01-12', '2024-02-22', 30, '{2024-01-12,2024-01-15,2024-01-16,2024-01-17,2024-01-18,2024-01-19,2024-01-22,2024-01-23,2024-01-24,2024-01-25,2024-01-26,2024-01-29,2024-01-30,2024-01-31,2024-02-01,2024-02-02,2024-02-05,2024-02-06,2024-02-07,2024-02-08,2024-02-09,2024-02-12,2024-02-13,2024-02-14,2024-02-15,2024-02-16,2024-02-19,2024-02-20,2024-02-21,2024-02-22}', '{100.85,100.22,100.27,97.96,97.75,96.54,95.83,95.31,95.01,95.4,96.4,96.28,97.6,96.96,97.3,98.18,98.27,97.55,96.65,96.21,96.42,95.45,95.25,95.1,95.62,95.82,96.16,95.54,95.41,96.16}', '{2024-02-23,2024-02-26,2024-02-27}', 0.0, 1.0);
INSERT INTO forecast_results (forecast_id, member, parameters, warnings, converged, steps_per_year, paths, volatility, volatility_p5, volatility_p95, computed_at) VALUES
('00000007-0000-4000-8000-000000000001', 0, '{"drift": 0.001}', '{"A short history."}', true, 256.0, '\x934e554d5059010076007b276465736372273a20273c6638272c2027666f727472616e5f6f72646572273a2046616c73652c20277368617065273a202831312c2033292c207d2020202020202020202020202020202020202020202020202020202020202020202020202020202020202020202020202020202020202020200a00000000000049400000000000204940000000000040494000000000008049400000000000a049400000000000c049400000000000004a400000000000204a400000000000404a400000000000804a400000000000a04a400000000000c04a400000000000004b400000000000204b400000000000404b400000000000804b400000000000a04b400000000000c04b400000000000004c400000000000204c400000000000404c400000000000804c400000000000a04c400000000000c04c400000000000004d400000000000204d400000000000404d400000000000804d400000000000a04d400000000000c04d400000000000004e400000000000204e400000000000404e40', NULL, NULL, NULL, '2024-02-22T20:00:02.500000Z');
INSERT INTO forecast_quantiles (forecast_id, member, level, path) VALUES
('00000007-0000-4000-8000-000000000001', 0, 0.05, '{50.5,50.75,51.0}'),
('00000007-0000-4000-8000-000000000001', 0, 0.5, '{55.0,55.25,55.5}'),
('00000007-0000-4000-8000-000000000001', 0, 0.975, '{59.75,60.0,60.25}');
INSERT INTO forecast_calibrations (forecast_id, member, origins, crps, nll, calibration_error, report, reason) VALUES
('00000007-0000-4000-8000-000000000001', 0, 0, NULL, NULL, NULL, NULL, 'No backtest was run.');
INSERT INTO forecast_members (forecast_id, member, series_key, series_id, kind, dated, fit_start, origin, fit_observations, history_times, history_values, times, latitude, longitude) VALUES
('00000007-0000-4000-8000-000000000001', 1, NULL, 'west', 'stock', true, '2024-01-12', '2024-02-22', 30, '{2024-01-12,2024-01-15,2024-01-16,2024-01-17,2024-01-18,2024-01-19,2024-01-22,2024-01-23,2024-01-24,2024-01-25,2024-01-26,2024-01-29,2024-01-30,2024-01-31,2024-02-01,2024-02-02,2024-02-05,2024-02-06,2024-02-07,2024-02-08,2024-02-09,2024-02-12,2024-02-13,2024-02-14,2024-02-15,2024-02-16,2024-02-19,2024-02-20,2024-02-21,2024-02-22}', '{100.85,100.22,100.27,97.96,97.75,96.54,95.83,95.31,95.01,95.4,96.4,96.28,97.6,96.96,97.3,98.18,98.27,97.55,96.65,96.21,96.42,95.45,95.25,95.1,95.62,95.82,96.16,95.54,95.41,96.16}', '{2024-02-23,2024-02-26,2024-02-27}', 0.0, 0.0);
INSERT INTO forecast_results (forecast_id, member, parameters, warnings, converged, steps_per_year, paths, volatility, volatility_p5, volatility_p95, computed_at) VALUES
('00000007-0000-4000-8000-000000000001', 1, '{"drift": 0.001}', '{"A short history."}', true, 256.0, NULL, NULL, NULL, NULL, '2024-02-22T20:00:02.500000Z');
INSERT INTO forecast_quantiles (forecast_id, member, level, path) VALUES
('00000007-0000-4000-8000-000000000001', 1, 0.05, '{70.5,70.75,71.0}'),
('00000007-0000-4000-8000-000000000001', 1, 0.5, '{75.0,75.25,75.5}'),
('00000007-0000-4000-8000-000000000001', 1, 0.975, '{79.75,80.0,80.25}');
INSERT INTO forecast_calibrations (forecast_id, member, origins, crps, nll, calibration_error, report, reason) VALUES
('00000007-0000-4000-8000-000000000001', 1, 0, NULL, NULL, NULL, NULL, 'No backtest was run.');
INSERT INTO forecast_joint_results (forecast_id, parameters, warnings, converged, returns, volatility) VALUES
('00000007-0000-4000-8000-000000000001', '{"shrinkage": 0.25}', '{"Few shared times."}', false, '{1,0.6,0.6,1}', '{1,-0.3,-0.3,1}');
