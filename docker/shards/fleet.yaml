seed: 7

devices:
  # amp-N listens on port 6999 + N of whichever shard has it.
  - {name: amp, model: sr, count: 100, endpoints: ["tcp://0.0.0.0:7000"]}
