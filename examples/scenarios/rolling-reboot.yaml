# Reboots 100 receivers in turn, so that ten are down at any moment. Each keeps its stored volume
# and forgets its feedback setting, which a gateway has to send again.
#
#   wirefarm serve examples/scenarios/fleet.yaml --ephemeral &
#   wirefarm run examples/scenarios/rolling-reboot.yaml
name: Rolling reboot
steps:
  - set: {target: role=node, properties: {volume: -25, feedback: 15}}

  - for_each:
      target: role=node
      every: 50ms
      steps:
        - fault: {kind: reboot, parameters: {time: 500ms}}
  - name: Wait for the last one
    sleep: 500ms

  - for_each:
      target: role=node
      steps:
        - send: {direction: to_device, text: "@VOL:?\r"}
        - expect: {direction: from_device, match: {text: "@VOL:-25"}}
