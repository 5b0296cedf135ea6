#!/bin/sh
# Makes every address in WIREFARM_LAN this container's own, then runs wirefarm without privileges.
# The kernel answers ARP for the whole range, so a gateway can move a module anywhere in it.
set -eu
ip route replace local "${WIREFARM_LAN:?must be a range such as 172.28.7.0/25}" dev lo
exec setpriv --reuid wirefarm --regid wirefarm --clear-groups --inh-caps -all --no-new-privs \
  wirefarm "$@"
