# The image's demo: one of each model, on ports that can be published. Mount your own fleet over it.
seed: 7

devices:
  - name: amp
    model: sr
    labels: {room: lab}
    endpoints: ["tcp://0.0.0.0:7000", "rfc2217://0.0.0.0:7001"]

  - name: module
    model: ip71x
    endpoints: ["udp://0.0.0.0:7000", "mcu=tcp://0.0.0.0:7002"]
