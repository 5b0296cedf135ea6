# The image's demo: one of each model, on ports that can be published. Mount your own fleet over it.
seed: 7

buses:
  - {name: ring, kind: arcnet}

devices:
  - name: amp
    model: sr
    labels: {room: lab}
    endpoints: ["tcp://0.0.0.0:7000", "rfc2217://0.0.0.0:7001"]

  - name: module
    model: ip71x
    endpoints: ["udp://0.0.0.0:7000", "mcu=tcp://0.0.0.0:7002"]

  - name: meter
    model: webchip
    properties: {device_id: "99 80 00 00 00 00 01"}
    endpoints: ["tcp://0.0.0.0:7003", "rfc2217://0.0.0.0:7004"]
    objects:
      - {name: energy, type: uint32, value: 1200}

  - name: node
    model: arcnet
    bus: ring
    endpoints: ["tcp://0.0.0.0:7005"]
  - name: card
    model: arcnet
    bus: ring
    endpoints: ["host=tcp://0.0.0.0:7006"]
  - {name: plant, model: arcnet, bus: ring, properties: {application: bacnet}}

  - name: pd
    model: pd601
    endpoints: ["tcp://0.0.0.0:7007", "rfc2217://0.0.0.0:7008", "registers=tcp://0.0.0.0:7009"]
