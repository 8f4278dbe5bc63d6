-- What users build on the public views must outlast an upgrade.
GRANT SELECT ON volt_series, volt_observations, volt_forecasts, volt_bands, volt_latest_bands,
    volt_calibration, volt_live_scores TO PUBLIC;
CREATE VIEW my_medians AS SELECT series_id, date, value FROM volt_latest_bands WHERE level = 0.5;
