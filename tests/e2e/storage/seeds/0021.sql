-- A job that counted for a key.
INSERT INTO jobs (id, kind, status, progress, result_url, attempts, lost_attempts, finished_at, caller, turn) VALUES
('00000000-0000-4000-8000-00000000fa19', 'forecast', 'cancelled', 0, '/forecasts/none', 0, 0, now(), 'desk', 2.5);
