-- A paused schedule of a batch, whose webhook is due a second attempt, and a breach of its band.
INSERT INTO schedules (id, batch, timezone, interval_seconds, last_run_at, last_batch_id) VALUES
('00000026-0002-4000-8000-000000000001', '{"tag": "coast", "horizon": 2}', 'UTC', 3600, '2024-02-22T20:00:00Z', '00000008-0003-4000-8000-000000000001');
UPDATE batches SET schedule_id = '00000026-0002-4000-8000-000000000001' WHERE id = '00000008-0003-4000-8000-000000000001';
INSERT INTO webhooks (schedule_id, url, secret, events, level) VALUES
('00000026-0002-4000-8000-000000000001', 'https://hooks.invalid/volt', 'whsec_AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA', '{failure}', 0.8);
INSERT INTO webhook_deliveries (id, schedule_id, event, subject, body, attempts, next_attempt_at) VALUES
('00000026-0003-4000-8000-000000000001', '00000026-0002-4000-8000-000000000001', 'failure', 'a run', '{"type":"failure"}', '[{"at": "2024-02-22T20:00:00Z", "status_code": 503, "error": "The receiver answered 503."}]', '2999-01-01');
UPDATE live_scores SET schedule_id = '00000026-0002-4000-8000-000000000001' WHERE series_key = 107;
INSERT INTO breaches (forecast_id, member, step, level, series_key, time, newest, value, low, median, high) VALUES
('00000006-0000-4000-8000-000000000001', 0, 2, 0.8, 107, '2024-01-03', true, 9.25, 1, 5, 9);
