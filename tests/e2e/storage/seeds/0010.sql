-- A request's first answer, for a caller with no API key and for the one of the next seed.
INSERT INTO idempotency_keys (caller, key, fingerprint, answer) VALUES
('', 'first try', '2516cc3096055492182974a051e55c46ed246ca05751de5889b5ea894571f3da', '{"status": 202, "location": "/jobs/00000003-0001-4000-8000-000000000003", "body": "{\"job_id\": \"00000003-0001-4000-8000-000000000003\", \"forecast_id\": \"00000003-0000-4000-8000-000000000003\"}"}'),
('00000011', 'first try', '2516cc3096055492182974a051e55c46ed246ca05751de5889b5ea894571f3da', '{"status": 202, "location": "/jobs/00000003-0001-4000-8000-000000000003", "body": "{\"job_id\": \"00000003-0001-4000-8000-000000000003\", \"forecast_id\": \"00000003-0000-4000-8000-000000000003\"}"}');
