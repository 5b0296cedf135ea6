# One fleet file, run by two servers:
#   docker compose -f docker/shards/compose.yaml up --build --detach
#   WIREFARM_TOKEN=example wirefarm ls --server 127.0.0.1:50061,127.0.0.1:50062
services:
  shard-1:
    image: wirefarm
    build: {context: ../.., dockerfile: docker/Dockerfile}
    environment:
      WIREFARM_SHARD: 1/2
      WIREFARM_TOKEN: ${WIREFARM_TOKEN:-example}
    ports: ["127.0.0.1:50061:50051"]
    volumes: ["./fleet.yaml:/etc/wirefarm/fleet.yaml:ro", "state-1:/var/lib/wirefarm"]

  shard-2:
    image: wirefarm
    pull_policy: never
    environment:
      WIREFARM_SHARD: 2/2
      WIREFARM_TOKEN: ${WIREFARM_TOKEN:-example}
    ports: ["127.0.0.1:50062:50051"]
    volumes: ["./fleet.yaml:/etc/wirefarm/fleet.yaml:ro", "state-2:/var/lib/wirefarm"]

volumes:
  state-1:
  state-2:
