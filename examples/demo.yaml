# One of everything. `scripts/run` serves this file.
seed: 7

buses:
  - {name: net, kind: lan, subnet: 127.0.7.0/24, port: 65533}
  - {name: plant, kind: rs485, endpoints: [pty, "tcp://127.0.0.1:7100"]}
  - {name: ring, kind: arcnet}

devices:
  - name: amp
    model: sr
    labels: {room: lab}
    endpoints: [pty, "tcp://127.0.0.1:7000"]

  - {name: module, model: ip71x, count: 3, bus: net, endpoints: [mcu=pty]}

  - {name: meter, model: webchip, count: 4, bus: plant}

  - name: node
    model: arcnet
    bus: ring
    properties: {node_id: 255}
    endpoints: ["tcp://127.0.0.1:7200"]
  - {name: peer, model: arcnet, count: 4, bus: ring, properties: {application: echo}}

  - name: pd
    model: pd601
    endpoints: ["rfc2217://127.0.0.1:7300", "registers=udp://127.0.0.1:7301"]
