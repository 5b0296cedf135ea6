devices:
  - {name: amp, model: sr, endpoints: [pty]}
