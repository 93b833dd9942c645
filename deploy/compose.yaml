# POSTGRES_PASSWORD and GRAFANA_PASSWORD must be set. See docs/deploying.md.
name: dispatchd

x-dispatchd: &dispatchd
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  init: true
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  tmpfs: [/tmp]
  volumes: ["kernels:/var/cache/dispatchd"]
  environment:
    DISPATCHD_DATABASE__URL: postgresql://dispatchd@postgres/dispatchd
    PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}

x-daemon: &daemon
  <<: *dispatchd
  restart: unless-stopped
  stop_grace_period: 90s
  depends_on:
    init: {condition: service_completed_successfully}

services:
  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: dispatchd
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    volumes: ["postgres:/var/lib/postgresql/data"]
    ports: ["127.0.0.1:5432:5432"]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, dispatchd]
      interval: 3s
      retries: 20

  init:
    <<: *dispatchd
    command: [init, --config, /tmp/config.toml]
    depends_on:
      postgres: {condition: service_healthy}

  # Whichever takes the lease first is active, and the other stands by.
  daemon-a:
    <<: *daemon
    ports: ["127.0.0.1:9464:9464"]
  daemon-b:
    <<: *daemon
    ports: ["127.0.0.1:9465:9464"]

  prometheus:
    image: prom/prometheus:v3.5.0
    restart: unless-stopped
    volumes: ["./prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]
    ports: ["127.0.0.1:9090:9090"]

  grafana:
    image: grafana/grafana:12.1.0
    restart: unless-stopped
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set GRAFANA_PASSWORD}
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    ports: ["127.0.0.1:3000:3000"]

volumes: {grafana: {}, kernels: {}, postgres: {}, prometheus: {}}
