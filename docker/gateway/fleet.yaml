seed: 7

buses:
  # The subnet is the Compose network's, so the modules hear its broadcasts.
  - {name: net, kind: lan, subnet: 172.28.7.0/24, port: 65533}

devices:
  - {name: amp, model: sr, strict_line: true}
  - {name: module, model: ip71x, count: 3, bus: net}
