# A gateway that polls amp must go on polling over a bad line, and come back after the cable is
# pulled. If you have no gateway at hand, poller.py is one:
#
#   wirefarm serve examples/scenarios/fleet.yaml --ephemeral --pty-dir pty &
#   python3 examples/scenarios/poller.py pty/amp &
#   wirefarm run examples/scenarios/flaky-line.yaml
name: Flaky line
steps:
  - name: The gateway is polling
    wait: &poll {target: amp, direction: to_device, within: 30s}

  - fault: {id: loss, target: amp, kind: drop, direction: from_device, probability: 0.2}
  - fault: {id: bit-errors, target: amp, kind: corrupt, direction: from_device, every: 4}
  - fault:
      id: lag
      target: amp
      kind: delay
      direction: from_device
      parameters: {time: 10ms, jitter: 40ms}
  - repeat:
      times: 10
      steps:
        - name: It polls again
          expect: *poll
  - remove_fault: loss
  - remove_fault: bit-errors
  - remove_fault: lag

  - fault: {target: amp, kind: unplug, parameters: {time: 300ms}}
  - set: {target: amp, properties: {volume: -25}}
  - name: It reconnects and reads the new volume
    expect:
      target: amp
      direction: from_device
      match: {command: VOL, fields: {value: -25}}
      within: 30s
