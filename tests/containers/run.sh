#!/usr/bin/env bash
# Builds the images and runs the tests beside this file. `scripts/test --containers` calls it, and
# arguments go to pytest.
#
#   WIREFARM_BASE   the base image
#   WIREFARM_BUILT  if set, the images of the last run are used
set -euo pipefail
cd "$(dirname "$0")/../.."
source scripts/packages.sh

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

use_docker() {
  engine=docker base=${WIREFARM_BASE:-debian:bookworm-slim} build_options=() isolate=()
}

# Works on a bare Debian host, without an image registry.
use_podman() {
  [ "$(id -u)" = 0 ] || { echo "Without Docker, these tests need root." >&2; exit 1; }
  install_packages "${podman_packages[@]}"
  engine=podman base=${WIREFARM_BASE:-localhost/wirefarm-base}
  # Podman's own format has no health check.
  build_options=(--format docker --layers --network host)
  # shellcheck disable=SC2016
  isolate=(unshare --net sh -c 'ip link set lo up && exec "$@"' -)

  # crun refuses hybrid cgroups, and podman's usual limits may be above the host's.
  export CONTAINERS_CONF=$scratch/containers.conf
  cat >"$CONTAINERS_CONF" <<CONF
[containers]
default_ulimits = ["nofile=$(ulimit -Hn):$(ulimit -Hn)", "nproc=4096:4096"]
[engine]
runtime = "runc"
[network]
network_config_dir = "$scratch/networks"
CONF
  if [ -z "${WIREFARM_BASE:-}" ] && ! podman image exists "$base"; then
    echo "Making the base image"
    local sources=/etc/apt/sources.list.d/debian.sources
    [ -f $sources ] || sources=/etc/apt/sources.list
    mmdebstrap --quiet --variant=apt bookworm "$scratch/base.tar" $sources
    podman import --quiet "$scratch/base.tar" "$base"
  fi
}

build_image() {
  "$engine" build "${build_options[@]}" --build-arg "BASE=$base" --file docker/Dockerfile "$@" .
}

if docker compose version &>/dev/null && docker info &>/dev/null; then use_docker; else use_podman; fi
if [ -z "${WIREFARM_BUILT:-}" ]; then
  build_image --tag wirefarm
  build_image --tag wirefarm-lan --target lan
  build_image --tag wirefarm-example --target example
fi
WIREFARM_ENGINE=$engine PYTHONPATH=clients/python/src \
  "${isolate[@]}" "${PYTHON:-python3}" -m pytest tests/containers "$@"
