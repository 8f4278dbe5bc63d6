-- A mast whose file was in knots and in local time.
INSERT INTO series (id, kind, dated, observations, missing, first_time, last_time, unit, timezone, capacity, read_options) VALUES
('MAST', 'wind', false, 1, 0, '2024-02-01T11:00Z', '2024-02-01T11:00Z', 'knots', 'Europe/Paris', 80, '{"timezone": "Europe/Paris", "column": "speed", "unit": "knots"}');
INSERT INTO observations (series_key, time, value) SELECT key, first_time, 10 FROM series WHERE id = 'MAST';
