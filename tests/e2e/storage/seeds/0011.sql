-- Keys that write, that only read, and that were revoked.
INSERT INTO api_keys (id, name, sha256, read_only, created_at, revoked_at) VALUES
('00000011', 'writer', 'c61cc9c9aa8cff0b7021eed5442ca9f33fb2059ed1982fad434f0832db4bc7cc', false, '2024-02-22T20:00:00Z', NULL),
('000a0011', 'reader', 'a89dcc9dd41972cb95c11434cfc93484a8bf9717598da462aa8347bd9687bfb0', true, '2024-02-22T20:00:00Z', NULL),
('000b0011', 'former', '9ee6703f50436bac44b432b777caeec69712ffb0fca42971a3d95d793eef9afd', false, '2024-02-22T20:00:00Z', '2024-03-01T00:00:00Z');
