# Fifty BACnet devices, and a chip for your own driver.
buses:
  - {name: ring, kind: arcnet}
devices:
  - {name: meter, model: arcnet, count: 50, bus: ring, properties: {application: bacnet}}
  - name: card
    model: arcnet
    bus: ring
    properties:
      node_id: 255     # Keeps this ID free for the driver to write.
      hold_line: true  # No answer is lost while the driver is busy with the last.
      strict: true
    endpoints: ["host=tcp://127.0.0.1:7300"]
