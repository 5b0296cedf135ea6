# The devices that the scenarios in this folder use.
seed: 7

devices:
  - {name: amp, model: sr, endpoints: [pty]}
  - {name: module, model: ip71x, endpoints: ["udp://127.0.0.1:0"]}
  - {name: node, model: sr, count: 100, labels: {role: node}, endpoints: [tcp]}
