# shellcheck shell=sh
# What the project's scripts share. Source it after changing to the root of the checkout.

core_packages="g++ make cmake ccache libeigen3-dev libfftw3-dev libopenblas-dev"
cli_packages="$core_packages libmatio-dev zlib1g-dev libzip-dev libcli11-dev nlohmann-json3-dev"
cli_packages="$cli_packages libspectra-dev libsuitesparse-dev"

# Installs those of these Debian packages that are missing. Without apt it names them and goes on,
# and CMake then says which are really absent.
need_packages() {
  if ! command -v dpkg-query >/dev/null || ! command -v apt-get >/dev/null; then
    echo "This needs what Debian calls: $*"
    return
  fi
  missing=""
  # shellcheck disable=SC2048
  for package in $*; do
    dpkg-query --show --showformat '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' ||
      missing="$missing $package"
  done
  [ -n "$missing" ] || return 0
  as_root=""
  if [ "$(id -u)" -ne 0 ]; then
    if ! command -v sudo >/dev/null; then
      echo "These packages may be missing, and only root can install them:$missing"
      return
    fi
    as_root=sudo
  fi
  echo "Installing with apt:$missing"
  $as_root apt-get -qq update || echo "apt could not update its lists; trying the old ones"
  # shellcheck disable=SC2086
  $as_root env DEBIAN_FRONTEND=noninteractive apt-get -qq install --no-install-recommends $missing >/dev/null
}

# Makes a Python environment in the folder $1 with pip's further arguments, and puts it first on the path.
need_python() {
  folder=$PWD/$1
  shift
  [ -x "$folder/bin/pip" ] || python3 -m venv "$folder"
  "$folder/bin/pip" install --quiet --disable-pip-version-check "$@"
  PATH=$folder/bin:$PATH
}

# Configures the release preset with the options in $1, and builds the targets that follow.
build() {
  options=$1
  shift
  # shellcheck disable=SC2086
  cmake --preset release $options
  cmake --build --preset release --target "$@"
}
