# One of everything. `scripts/run` serves this file.
seed: 7

buses:
  - {name: net, kind: lan, subnet: 127.0.7.0/24, port: 65533}

devices:
  - name: amp
    model: sr
    labels: {room: lab}
    endpoints: [pty, "tcp://127.0.0.1:7000"]

  - name: module
    model: ip71x
    count: 3
    bus: net
    endpoints: [mcu=pty]
