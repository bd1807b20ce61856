# echo "HK_REDIS_PASSWORD=$(openssl rand -hex 32)" > .env && chmod 600 .env
# docker compose run --rm service user add NAME --admin
# docker compose up --detach --scale worker=4

x-hk: &hk
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  environment:
    HK_REDIS_URL: "redis://:${HK_REDIS_PASSWORD:?set it in .env}@redis:6379/0"
  depends_on:
    redis:
      condition: service_healthy

services:
  redis:
    image: redis:7
    user: redis
    restart: unless-stopped
    environment:
      REDISCLI_AUTH: "${HK_REDIS_PASSWORD:?set it in .env}"
    # The settings go in through standard input, which keeps the password off the command line.
    command:
      - sh
      - -c
      - |
        exec redis-server - <<END
        requirepass $$REDISCLI_AUTH
        save ""
        appendonly yes
        appendfsync always
        maxmemory 4gb
        maxmemory-policy noeviction
        END
    healthcheck:
      test: ["CMD-SHELL", "redis-cli ping | grep -q PONG"]
      interval: 2s
      retries: 60
    volumes:
      - ledger:/data

  service:
    <<: *hk
    command: ["serve", "--host", "0.0.0.0", "--workers", "0"]
    ports:
      # Put a TLS proxy in front before publishing this beyond loopback.
      - "127.0.0.1:8000:8000"

  worker:
    <<: *hk
    command: ["worker", "--workers", "1"]
    volumes:
      - kernels:/cache

volumes:
  ledger:
  kernels:
