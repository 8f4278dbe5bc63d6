-- A job of each ending.
INSERT INTO jobs (id, kind, status, progress, error, result_url, attempts, lost_attempts, lease_expires_at, created_at, started_at, finished_at) VALUES
('00000001-0001-4000-8000-000000000001', 'forecast', 'succeeded', 1.0, NULL, '/forecasts/00000001-0000-4000-8000-000000000001', 1, 0, NULL, '2024-02-22T20:00:00Z', '2024-02-22T20:00:01Z', '2024-02-22T20:00:02.500000Z');
INSERT INTO jobs (id, kind, status, progress, error, result_url, attempts, lost_attempts, lease_expires_at, created_at, started_at, finished_at) VALUES
('00000001-0001-4000-8000-000000000002', 'forecast', 'failed', 0.25, 'It''s out of memory — 100%.', '/forecasts/00000001-0000-4000-8000-000000000002', 1, 0, NULL, '2024-02-22T20:00:00Z', '2024-02-22T20:00:01Z', '2024-02-22T20:00:02.500000Z');
INSERT INTO jobs (id, kind, status, progress, error, result_url, attempts, lost_attempts, lease_expires_at, created_at, started_at, finished_at) VALUES
('00000001-0001-4000-8000-000000000003', 'forecast', 'cancelled', 0.0, NULL, '/forecasts/00000001-0000-4000-8000-000000000003', 0, 0, NULL, '2024-02-22T20:00:00Z', NULL, '2024-02-22T20:00:02.500000Z');
