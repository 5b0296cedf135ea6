# shellcheck shell=bash
# What the scripts need from Debian 12, and how they get it.

# shellcheck disable=SC2034
build_packages=(
  g++ cmake ninja-build ccache mold pkgconf
  libboost1.81-dev libcli11-dev libgrpc++-dev libprotobuf-dev libspdlog-dev libsqlite3-dev
  liblua5.4-dev libre2-dev libseccomp-dev libyaml-dev prometheus-cpp-dev protobuf-compiler
  grpc-proto
)

# shellcheck disable=SC2034
test_packages=(
  libgmock-dev librapidcheck-dev clang libclang-rt-dev
  python3-grpcio python3-protobuf python3-pytest python3-serial protobuf-compiler-grpc
  gpsd mbpoll nut-server python3-pymodbus python3-serial-asyncio python3-pyvisa-py
  libmodbus-dev libserialport-dev picocom socat
  chromium iproute2 nginx-light openssl ppp tshark
  dpkg-dev file man-db python3-pip python3-setuptools python3-venv python3-wheel python3-yaml
  python3-jsonschema clang-format clang-tidy flake8 git mypy shellcheck
)

# For a machine without a Docker engine.
# shellcheck disable=SC2034
podman_packages=(
  podman podman-compose runc mmdebstrap iptables dnsmasq-base containernetworking-plugins
  golang-github-containernetworking-plugin-dnsname
)

is_debian_12() {
  grep -qx 'VERSION_CODENAME=bookworm' /etc/os-release 2>/dev/null
}

as_root() {
  if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

install_packages() {
  if ! is_debian_12; then
    echo "This is not Debian 12, so nothing is installed. You need the equivalents of: $*"
    return
  fi
  local missing=()
  for package in "$@"; do
    [ "$(dpkg-query -Wf '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] ||
      missing+=("$package")
  done
  [ ${#missing[@]} -gt 0 ] || return 0
  echo "Installing: ${missing[*]}"
  as_root apt-get update -qq
  as_root env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# A Node that came from elsewhere will do.
install_node_tools() {
  command -v npm >/dev/null || install_packages nodejs npm
  if [ ! node_modules/.package-lock.json -nt package-lock.json ]; then
    echo "Installing into node_modules: the tools in package.json"
    npm ci --silent --no-audit --no-fund
  fi
}

# Ninja's default is two more than there are cores, which only costs memory.
build() {
  cmake --preset "$1" --log-level=WARNING >/dev/null
  cmake --build --preset "$1" --parallel "$(nproc)"
}
