# Needs POSTGRES_PASSWORD, in the environment or in a .env file. See docs/running.md.
# Once it is up, make a key: docker compose exec api volt keys create NAME
name: volt

x-environment: &environment
  # The password travels apart from the URL, so it needs no escaping.
  VOLT_DATABASE_URL: postgresql://volt@postgres:5432/volt
  PGPASSWORD: &password ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD, for example in a .env file}
  VOLT_REDIS_URL: redis://redis:6379/0
  VOLT_PROVIDERS: ${VOLT_PROVIDERS:-}
  VOLT_JOB_TIMEOUT: ${VOLT_JOB_TIMEOUT:-}
  VOLT_WORKER_MEMORY_LIMIT: ${VOLT_WORKER_MEMORY_LIMIT:-}
  VOLT_WORKER_THREADS: ${VOLT_WORKER_THREADS:-}
  VOLT_WORKER_LEASE: ${VOLT_WORKER_LEASE:-}
  VOLT_WORKER_MAX_ATTEMPTS: ${VOLT_WORKER_MAX_ATTEMPTS:-}
  VOLT_WORKER_DRAIN_TIMEOUT: ${VOLT_WORKER_DRAIN_TIMEOUT:-}
  VOLT_WORKER_BACKGROUND_WAIT: ${VOLT_WORKER_BACKGROUND_WAIT:-}
  VOLT_WORKER_TIME_SLICE: ${VOLT_WORKER_TIME_SLICE:-}
  VOLT_PATHS_DAYS: ${VOLT_PATHS_DAYS:-}
  VOLT_FORECASTS_DAYS: ${VOLT_FORECASTS_DAYS:-}
  VOLT_BATCHES_DAYS: ${VOLT_BATCHES_DAYS:-}
  VOLT_BACKTESTS_DAYS: ${VOLT_BACKTESTS_DAYS:-}
  VOLT_FAILED_JOBS_DAYS: ${VOLT_FAILED_JOBS_DAYS:-}
  VOLT_LIVE_DAYS: ${VOLT_LIVE_DAYS:-}
  VOLT_SCORES_DAYS: ${VOLT_SCORES_DAYS:-}
  VOLT_COVARIATES_DAYS: ${VOLT_COVARIATES_DAYS:-}
  VOLT_TIINGO_API_KEY: ${VOLT_TIINGO_API_KEY:-}
  VOLT_OPENMETEO_API_KEY: ${VOLT_OPENMETEO_API_KEY:-}
  VOLT_PROVIDER_TIMEOUT: ${VOLT_PROVIDER_TIMEOUT:-}
  VOLT_PROVIDER_URLS: ${VOLT_PROVIDER_URLS:-}
  VOLT_CORS_ORIGINS: ${VOLT_CORS_ORIGINS:-}
  VOLT_WEBHOOK_HOSTS: ${VOLT_WEBHOOK_HOSTS:-}
  VOLT_RATE_LIMIT: ${VOLT_RATE_LIMIT:-}
  VOLT_MAX_QUEUED_JOBS: ${VOLT_MAX_QUEUED_JOBS:-}
  VOLT_DISK_RESERVE: ${VOLT_DISK_RESERVE:-}
  VOLT_MAX_BODY_BYTES: ${VOLT_MAX_BODY_BYTES:-}
  VOLT_LOG_FORMAT: ${VOLT_LOG_FORMAT:-}
  VOLT_LOG_LEVEL: ${VOLT_LOG_LEVEL:-}

x-volt: &volt
  build:
    context: .
    target: cpu
    args:
      TORCH_INDEX_URL: ${TORCH_CPU_INDEX_URL:-}
  environment: *environment
  networks: [default, storage]
  depends_on:
    migrate:
      condition: service_completed_successfully
    redis:
      condition: service_healthy
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-worker: &worker
  <<: *volt
  command: [worker]
  # Well above the time that a worker takes to drain.
  stop_grace_period: 30s
  healthcheck:
    # A live worker keeps renewing its entry in RQ's list.
    test:
      - CMD
      - python
      - -c
      - |
        import os, redis, rq, socket
        connection = redis.from_url(os.environ["VOLT_REDIS_URL"])
        workers = rq.Worker.all(connection, serializer="rq.serializers.JSONSerializer")
        assert socket.gethostname() in [worker.hostname for worker in workers]
    interval: 30s
    timeout: 10s
    start_period: 60s

services:
  api:
    <<: *volt
    command: [api, --host, 0.0.0.0]
    ports: ["127.0.0.1:${VOLT_PORT:-8000}:8000"]
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - |
          import os, httpx
          port = os.environ.get("VOLT_PORT", 8000)
          httpx.get(f"http://127.0.0.1:{port}/readyz", trust_env=False).raise_for_status()
      interval: 10s
      timeout: 10s
      start_period: 60s

  worker: *worker

  gpu-worker:
    <<: *worker
    profiles: [gpu]
    build:
      context: .
      target: cuda
      args:
        TORCH_INDEX_URL: ${TORCH_CUDA_INDEX_URL:-}
    deploy:
      resources:
        reservations:
          devices:
            - driver: nvidia
              count: 1
              capabilities: [gpu]

  migrate:
    <<: *volt
    command: [migrate]
    restart: "no"
    depends_on:
      postgres:
        condition: service_healthy

  # See docs/dashboards.md.
  grafana:
    image: grafana/grafana:13.0.1
    profiles: [grafana]
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_ADMIN_PASSWORD:-}
      GF_SECURITY_SECRET_KEY: ${GRAFANA_SECRET_KEY:-}
      VOLT_GRAFANA_API_KEY: ${VOLT_GRAFANA_API_KEY:-}
      GF_PLUGINS_PREINSTALL_SYNC: yesoreyeram-infinity-datasource@3.10.1
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/forecasts.json
    # Compose would demand a required variable even with the profile off, so the container checks.
    # Left empty, the first two would be Grafana's own well-known defaults.
    entrypoint:
      - sh
      - -c
      - |
        : "$${GF_SECURITY_ADMIN_PASSWORD:?Set GRAFANA_ADMIN_PASSWORD, for example in a .env file}"
        : "$${GF_SECURITY_SECRET_KEY:?Set GRAFANA_SECRET_KEY, for example in a .env file}"
        : "$${VOLT_GRAFANA_API_KEY:?Set VOLT_GRAFANA_API_KEY, for example in a .env file}"
        exec /run.sh
    ports: ["127.0.0.1:${GRAFANA_PORT:-3000}:3000"]
    volumes:
      - ./grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ./grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    depends_on: [api]
    restart: unless-stopped
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]

  postgres:
    image: postgres:16
    environment:
      POSTGRES_USER: volt
      POSTGRES_PASSWORD: *password
    volumes: ["postgres:/var/lib/postgresql/data"]
    networks: [storage]
    restart: unless-stopped
    healthcheck:
      # Over TCP, since the image's temporary first server answers on its socket.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, volt]
      interval: 5s
      start_period: 30s

  redis:
    image: redis:7
    # Nothing is saved: workers rebuild the queue from Postgres.
    command: [redis-server, --save, ""]
    networks: [storage]
    restart: unless-stopped
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 5s

networks:
  default:
  storage:
    internal: true

volumes:
  postgres:
  grafana:
