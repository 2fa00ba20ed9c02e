# One machine, with each part in a container of its own. docs/deploying.md says what `.env` must hold.
name: pullhand

x-pullhand: &pullhand
  build: .
  restart: unless-stopped
  env_file: .env
  environment:
    DATABASE_URL: postgres://pullhand:${SERVICES_PASSWORD}@postgres/pullhand
    VALKEY_URL: redis://:${SERVICES_PASSWORD}@valkey
    TEMPORAL_ADDRESS: temporal:7233
    TEMPORAL_NAMESPACE: default
    NO_PROXY: temporal,${NO_PROXY:-}
    # `.env` may have these as they suit the host.
    HOST: 0.0.0.0
    PORT: "3000"
    PULLHAND_WORKER_PORT: "3000"
    PULLHAND_DATA_DIR: /data/pullhand
    PULLHAND_API_TOKEN: ${PULLHAND_API_TOKEN:?Set it in .env to the output of openssl rand -hex 24}
  cap_drop: [ALL]
  depends_on:
    postgres: { condition: service_healthy }
    valkey: { condition: service_healthy }
    temporal: { condition: service_healthy }

services:
  server:
    <<: *pullhand
    command: [server]
    ports: ["127.0.0.1:${PORT:-3000}:3000"]
    security_opt: ["no-new-privileges:true"]

  worker:
    <<: *pullhand
    command: [worker]
    deploy: { replicas: 2 }
    # A stopping worker waits for its model calls, and two minutes for its commands.
    stop_grace_period: 150s
    # What the sandbox needs.
    security_opt:
      - no-new-privileges:true
      - seccomp=unconfined
      - apparmor=unconfined
      - systempaths=unconfined

  postgres:
    image: postgres:18
    restart: unless-stopped
    environment:
      POSTGRES_USER: pullhand
      POSTGRES_PASSWORD: ${SERVICES_PASSWORD:?Set it in .env to the output of openssl rand -hex 24}
    volumes: ["postgres:/var/lib/postgresql"]
    healthcheck:
      # Over TCP, which is closed while the image is still setting the database up.
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, pullhand]
      interval: 5s
      start_period: 1m

  valkey:
    image: valkey/valkey:9
    restart: unless-stopped
    command: [valkey-server, --requirepass, "${SERVICES_PASSWORD}", --save, ""]
    environment:
      REDISCLI_AUTH: ${SERVICES_PASSWORD}
    healthcheck:
      test: [CMD-SHELL, valkey-cli ping | grep -q PONG]
      interval: 5s

  temporal:
    image: temporalio/temporal:1.9.1
    restart: unless-stopped
    command: >-
      server start-dev --ip 0.0.0.0 --db-filename /home/temporal/temporal.db
      --sqlite-pragma journal_mode=WAL --dynamic-config-value history.transferProcessorMaxPollRPS=1000
    ports: ["127.0.0.1:8233:8233"]
    # The image's user may write only here.
    volumes: ["temporal:/home/temporal"]
    healthcheck:
      test: [CMD, temporal, operator, namespace, describe, --namespace, default, --address, "127.0.0.1:7233"]
      interval: 5s
      start_period: 1m

volumes:
  postgres:
  temporal:
