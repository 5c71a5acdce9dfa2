# Turns Base on: docker compose -f docker-compose.yml -f docker-compose.base.yml up -d
x-base: &base
  environment:
    BASE_RPC_URL: ${BASE_RPC_URL:?set the URL of a Base node}
    PURSER_BASE_RELAYER: /run/secrets/base_relayer
  secrets: [base_relayer]

services:
  api: *base
  worker: *base

secrets:
  base_relayer:
    file: ${PURSER_BASE_RELAYER:?set the path of the key file of the relayer}
