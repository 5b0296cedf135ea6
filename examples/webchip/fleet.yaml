seed: 7
buses:
  - {name: plant, kind: rs485, endpoints: [pty]}
  - {name: pstn, kind: phone, endpoints: [pty]}
devices:
  - name: meter
    model: webchip
    count: 63
    bus: plant
    objects:
      - {name: maker, kind: constant, type: text, text: Example}
      - {name: energy, type: uint32, value: 1200}
      - {name: limit, type: int16, value: 16}
      - {name: overload, kind: event, type: uint16}
      - {name: clear, kind: function}
      - {name: tariff, kind: file, length: 200}
  - name: bench
    model: webchip
    properties: {blank: true}
    endpoints: [pty]
  - name: remote
    model: webchip
    bus: pstn
    properties: {blank: true, phone_number: 5550100}
