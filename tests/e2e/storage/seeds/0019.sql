-- Scores that other code kept, which a worker must ignore.
INSERT INTO kept_scores (series_key, request, scores) SELECT key, 'old', '\x00ff' FROM series WHERE id = 'MAST';
