-- A row known all along from before `direction` was sent, and one issue with both columns.
INSERT INTO series (id, kind, dated, observations, missing, first_time, last_time, covariate_names, covariates_source) VALUES
('AHEAD', 'wind', false, 1, 0, '2024-02-01Z', '2024-02-01Z', '{speed,direction}', 'upload');
INSERT INTO observations (series_key, time, value) SELECT key, '2024-02-01Z', 4.5 FROM series WHERE id = 'AHEAD';
INSERT INTO covariates (series_key, time, issued, cells)
SELECT key, given.* FROM series, (VALUES (timestamptz '2024-02-01 01:00Z', timestamptz '-infinity', '{5}'::float8[]), ('2024-02-01 01:00Z', '2024-02-01Z', '{6.5,350}')) given WHERE id = 'AHEAD';
