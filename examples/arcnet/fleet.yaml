# A full ring: 254 nodes that echo, and a chip for your own driver.
buses:
  - {name: ring, kind: arcnet}
devices:
  - {name: peer, model: arcnet, count: 254, bus: ring, properties: {application: echo}}
  - name: card
    model: arcnet
    bus: ring
    properties: {node_id: 255}  # Keeps this ID free for the driver to write.
    endpoints: ["host=tcp://127.0.0.1:7300"]
