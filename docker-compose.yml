# docker compose up                         then open the address that the dashboard prints
# docker compose up --scale receiver=3
# INPUTS=~/films VIDEO=/inputs/film.mp4 SCENARIO=/inputs/cell.toml docker compose up
#
# Results go to ./runs. If your user id is not 1000, set OWNER=$(id -u):$(id -g).

x-image: &image
  image: layercast
  user: "${OWNER:-1000:1000}"

x-environment: &environment
  LAYERCAST_TESTBED: dashboard:7400
  LAYERCAST_KEY: /keys/layercast.key
  LAYERCAST_HEALTH_FILE: /scratch/healthy

x-role: &role
  <<: *image
  pull_policy: never  # the keys service builds it
  init: true
  environment: *environment
  volumes:
    - keys:/keys:ro
  depends_on:
    keys:
      condition: service_completed_successfully
  healthcheck:
    test: ["CMD-SHELL", "find /scratch/healthy -newermt '-10 seconds' | grep -q ."]
    interval: 5s
    start_period: 10m  # a slow computer encodes a head start first
  restart: "on-failure:5"

services:
  keys:
    <<: *image
    build: .
    pull_policy: build  # a registry's image of this name would be a stranger's
    command: ["keys", "/keys/layercast.key", "--keep"]
    volumes:
      - keys:/keys

  dashboard:
    <<: *role
    command: ["dashboard", "--listen", "0.0.0.0:7400", "--host", "0.0.0.0", "--port", "8000"]
    environment:
      <<: *environment
      LAYERCAST_VIDEO: "${VIDEO:-sample:bunny}"  # no other service opens it
      LAYERCAST_CACHE: /scratch/cache
      LAYERCAST_SCENARIO: "${SCENARIO:-lte}"
    volumes:
      - keys:/keys:ro
      - "${INPUTS:-.}:/inputs:ro"
      - ./runs:/data/runs
    ports:
      - "127.0.0.1:8000:8000"
    restart: "no"  # it would begin a new run
    stop_grace_period: 1m  # to write the report

  streamer:
    <<: *role
    command: ["streamer"]

  scheduler:
    <<: *role
    command: ["scheduler"]
    volumes:
      - keys:/keys:ro
      - "${INPUTS:-.}:/inputs:ro"  # for a policy of your own

  channel:
    <<: *role
    command: ["channel"]

  receiver:
    <<: *role
    command: ["receiver"]

volumes:
  keys:
