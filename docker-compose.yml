# Purser with its own Postgres and Temporal. docs/reference/deployment.md has the steps. Values come from .env.
name: purser

x-logging: &logging
  driver: json-file
  options: { max-size: 50m, max-file: "5" }

x-purser: &purser
  build: .
  logging: *logging
  init: true
  # Further settings, such as PURSER_PUBLIC_URL, pass through from the same file.
  env_file:
    - path: .env
      required: false
  environment:
    DATABASE_URL: postgres://purser:${POSTGRES_PASSWORD:?make one with openssl rand -hex 24}@postgres:5432/purser
    TEMPORAL_ADDRESS: temporal:7233
    TEMPORAL_NAMESPACE: purser
    SOLANA_RPC_URL: ${SOLANA_RPC_URL:?set the URL of a Solana RPC node}
    PURSER_PROGRAM_ID: ${PURSER_PROGRAM_ID:?set the address of the deployed program}
    PURSER_USDC_MINT: ${PURSER_USDC_MINT:?set the address of the USDC mint}
    PURSER_MASTER_KEY: ${PURSER_MASTER_KEY:?make one with openssl rand -hex 32}
    PURSER_FEE_PAYER: /run/secrets/fee_payer
    PURSER_TEMPORAL_UI_URL: ${PURSER_TEMPORAL_UI_URL:-http://localhost:8233}
  secrets: [fee_payer]

x-server: &server
  <<: *purser
  restart: unless-stopped
  # A worker finishes its paid requests first, and one may take 300 s.
  stop_grace_period: 310s
  depends_on:
    migrate: { condition: service_completed_successfully }
    temporal-namespace: { condition: service_completed_successfully }
  healthcheck:
    test: [CMD, node, -e, "fetch('http://127.0.0.1:8402/readyz').then((r) => process.exit(r.ok ? 0 : 1))"]
    interval: 10s
    timeout: 5s
    start_period: 30s

services:
  api:
    <<: *server
    command: [serve, --port, "8402"]
    # Put a proxy that ends TLS in front of it.
    ports: ["127.0.0.1:8402:8402"]

  # Publishes no port, so that it scales: docker compose up -d --scale worker=4
  worker:
    <<: *server
    command: [worker, --port, "8402"]

  migrate:
    <<: *purser
    command: [migrate]
    depends_on:
      postgres: { condition: service_healthy }

  postgres:
    image: postgres:18
    logging: *logging
    restart: unless-stopped
    command: [postgres, -c, max_connections=400]
    shm_size: 256mb
    environment:
      POSTGRES_USER: purser
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    volumes: ["postgres:/var/lib/postgresql"]
    healthcheck:
      # Over TCP: during its first start the image runs a temporary server on the socket alone.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, purser]
      interval: 3s
      retries: 40

  temporal-schema:
    image: temporalio/admin-tools:1.32.0
    depends_on:
      postgres: { condition: service_healthy }
    environment:
      SQL_PASSWORD: ${POSTGRES_PASSWORD:?}
    entrypoint: [/bin/sh, -ec]
    command:
      - |
        prepare() {
          tool="temporal-sql-tool --plugin postgres12 --ep postgres -p 5432 -u purser --db $$1"
          $$tool create
          $$tool setup-schema -v 0.0
          $$tool update-schema -d /etc/temporal/schema/postgresql/v12/$$2/versioned
        }
        prepare temporal temporal
        prepare temporal_visibility visibility

  temporal:
    image: temporalio/server:1.32.0
    logging: *logging
    restart: unless-stopped
    depends_on:
      temporal-schema: { condition: service_completed_successfully }
    environment:
      DB: postgres12
      POSTGRES_SEEDS: postgres
      DB_PORT: "5432"
      POSTGRES_USER: purser
      POSTGRES_PWD: ${POSTGRES_PASSWORD:?}
      BIND_ON_IP: 0.0.0.0
      # Cannot be changed after the first start.
      NUM_HISTORY_SHARDS: "128"
      DYNAMIC_CONFIG_FILE_PATH: /etc/temporal/config/dynamicconfig/purser.yaml
    configs:
      - source: temporal
        target: /etc/temporal/config/dynamicconfig/purser.yaml
    healthcheck:
      test: [CMD, nc, -z, localhost, "7233"]
      interval: 3s
      retries: 60

  temporal-namespace:
    image: temporalio/admin-tools:1.32.0
    depends_on:
      temporal: { condition: service_healthy }
    environment:
      TEMPORAL_ADDRESS: temporal:7233
    entrypoint: [/bin/sh, -ec]
    command:
      - |
        tries=0
        until temporal operator namespace describe --namespace purser; do
          tries=$$((tries + 1))
          test $$tries -le 30
          temporal operator namespace create --namespace purser --retention 7d || sleep 2
        done

  temporal-ui:
    image: temporalio/ui:2.34.0
    logging: *logging
    restart: unless-stopped
    depends_on:
      temporal: { condition: service_healthy }
    environment:
      TEMPORAL_ADDRESS: temporal:7233
      TEMPORAL_DEFAULT_NAMESPACE: purser
      # Safari sends no secure cookie over plain HTTP, even to localhost, and signals would then fail.
      TEMPORAL_CSRF_COOKIE_INSECURE: "true"
    # It has no login, and can approve payments by signal. Never publish it beyond this machine.
    ports: ["127.0.0.1:8233:8080"]

configs:
  temporal:
    content: |
      history.transferProcessorMaxPollRPS:
        - value: 1000

secrets:
  fee_payer:
    file: ${PURSER_FEE_PAYER:?set the path of a Solana keypair file}

volumes:
  postgres:
