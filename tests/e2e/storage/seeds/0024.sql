-- An experiment, and a forecast whose schedule has been deleted.
UPDATE forecasts SET latest = false, schedule_id = '00000000-0000-4000-8000-00000000de1e'
WHERE id = '00000012-0000-4000-8000-000000000002';
