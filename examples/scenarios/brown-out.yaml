# The supply fails three bytes into an EEPROM write, and leaves a record half new and half old.
# The `send` steps play the gateway, so this needs none:
#
#   wirefarm serve examples/scenarios/fleet.yaml --ephemeral &
#   wirefarm run examples/scenarios/brown-out.yaml
name: Brown-out during an EEPROM write
steps:
  - name: Write a record of six 11s
    send: {target: module, direction: to_device, hex: 0C FF CD 10 00 06 11 11 11 11 11 11 54}
  - expect:
      target: module
      direction: from_device
      match: {command: eeprom_write, fields: {status: ok}}

  - fault: {target: module, kind: torn_write, count: 1, parameters: {keep: 3, time: 200ms}}
  - name: Overwrite it with 22s
    send: {target: module, direction: to_device, hex: 0C FF CD 10 00 06 22 22 22 22 22 22 BA}
  - name: Wait for the supply to return
    sleep: 200ms

  - name: Read the record
    send: {target: module, direction: to_device, hex: 06 FF CE 10 00 06 E9}
  - name: It is torn
    expect:
      target: module
      direction: from_device
      match: {command: eeprom_read, fields: {data: 22 22 22 11 11 11}}
