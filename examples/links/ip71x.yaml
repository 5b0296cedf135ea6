# An SR receiver on the LAN, behind an IP71X in transparent mode. through_ip71x.py controls it.
devices:
  - name: module
    model: ip71x
    properties: {interface_mode: 0x4400, baud: 9600}
    endpoints: ["udp://127.0.0.1:7610"]

  - name: amp
    model: sr

links:
  - {a: module.mcu, b: amp.serial}
