# A farm, a gateway and the gateway's tests:
#   docker compose -f docker/gateway/compose.yaml run --build --rm tests
x-client: &client
  WIREFARM_SERVER: farm:50051
  WIREFARM_TOKEN: ${WIREFARM_TOKEN:-example}

services:
  farm:
    image: wirefarm-lan
    build: {context: ../.., dockerfile: docker/Dockerfile, target: lan}
    cap_add: [NET_ADMIN]
    # The modules share it. If it changed with the container, gateways' ARP caches would be wrong.
    mac_address: "02:00:ac:1c:07:01"
    environment:
      WIREFARM_TOKEN: ${WIREFARM_TOKEN:-example}
      WIREFARM_LAN: 172.28.7.0/25
    volumes:
      - ./fleet.yaml:/etc/wirefarm/fleet.yaml:ro
      - state:/var/lib/wirefarm

  gateway:
    image: wirefarm-example
    build: {context: ../.., dockerfile: docker/Dockerfile, target: example}
    # The bridge waits for the farm, so the order of starting does not matter.
    command: [wirefarm, bridge, amp, --pty, /tmp/amp, --, python3, gateway.py, /tmp/amp, 172.28.7.255]
    environment: *client
    depends_on: [farm]

  tests:
    image: wirefarm-example
    pull_policy: never
    command: [python3, -m, pytest, -p, "no:cacheprovider", -v]
    environment: *client
    depends_on: [farm, gateway]

networks:
  default:
    # The lower half is the modules', and the upper half the containers'.
    ipam:
      config:
        - {subnet: 172.28.7.0/24, ip_range: 172.28.7.128/25, gateway: 172.28.7.254}

volumes:
  state:
