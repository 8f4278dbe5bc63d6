-- A long-short book, and its entry from a forecast that has since been deleted.
INSERT INTO portfolios (id, holdings) VALUES
('BOOK', '{"shares": {"LONG": 0.6, "SHORT": -0.4}, "units": null, "value": 1000000}');
INSERT INTO portfolio_entries (forecast_id, portfolio_key, requested_at, origin, dated, value, counts, starts, limits)
SELECT '00000000-0000-4000-8000-00000000b00c', key, '2024-02-01Z', '2024-02-01Z', true, 1000000, '{6000,-8000}', '{100,50}', '[]' FROM portfolios;
-- A forecast and a backtest of it, both cancelled.
INSERT INTO jobs (id, kind, status, progress, result_url, attempts, lost_attempts, finished_at, priority) VALUES
('00000000-0000-4000-8000-00000000b001', 'forecast', 'cancelled', 0, '/forecasts/00000000-0000-4000-8000-00000000b001', 0, 0, now(), 'background'),
('00000000-0000-4000-8000-00000000b002', 'backtest', 'cancelled', 0, '/backtests/00000000-0000-4000-8000-00000000b002', 0, 0, now(), 'background');
INSERT INTO forecasts (id, job_id, model, horizon, quantiles, n_paths, seed, lookback, backtest_origins, joint, awaited, portfolio)
SELECT job.id, job.id, '{"name": "auto"}', 10, '{0.5}', 1000, 0, 400, 0, true,
    '[{"member": 0, "named_by": "ticker", "series_id": "LONG", "kind": "stock"}, {"member": 1, "named_by": "ticker", "series_id": "SHORT", "kind": "stock"}]',
    holdings || jsonb_build_object('id', 'BOOK', 'key', key)
FROM jobs job, portfolios WHERE job.id = '00000000-0000-4000-8000-00000000b001';
INSERT INTO backtests (id, job_id, series_ids, kind, models, baseline, horizon, origins, stride, n_paths, seed, portfolio)
SELECT job.id, job.id, '{LONG,SHORT}', 'stock', '[{"name": "auto"}]', '{"name": "auto"}', 10, 250, 1, 1000, 0,
    holdings || jsonb_build_object('id', 'BOOK', 'key', key)
FROM jobs job, portfolios WHERE job.id = '00000000-0000-4000-8000-00000000b002';
