# shellcheck shell=sh
# What the two demos share. Source it at the top of the repository.

built=$(cd "${CARGO_TARGET_DIR:-target}/debug" && pwd)
helpers=
# shellcheck disable=SC2086 # The variable is a list of process ids.
trap '[ -z "$helpers" ] || kill $helpers' EXIT
trap 'exit 130' INT TERM

# Empties the directory $1, starts a simulator there, and points the provider's variables at it.
start_simulator() {
  echo "This demo uses the simulator, not a real ZITADEL, and touches nothing outside this checkout."
  rm -rf "$1" && mkdir -p "$1"
  world=$1/world.json
  "$built/zitadel-simulator" --world "$world" --gate "$1" &
  helpers=$!
  until [ -f "$world" ]; do
    kill -0 "$helpers"
    sleep 0.1
  done
  for variable in $(env | sed -n 's/^\(ZITADEL_[A-Z_]*\)=.*/\1/p'); do unset "$variable"; done
  ZITADEL_URL=$(from_world url) ZITADEL_ACCESS_TOKEN=$(from_world owner)
  export ZITADEL_URL ZITADEL_ACCESS_TOKEN NO_PROXY=localhost TMPDIR="$1"
}

from_world() {
  sed -n "s/^ *\"$1\": \"\(.*\)\",*$/\1/p" "$world"
}

# Has `init` in the current directory find the provider that was just built, and no other.
use_built_provider() {
  rm -rf .terraform .terraform.lock.hcl mirror
  "$built/terraform-provider-jwt" install --dir mirror >/dev/null
  : >cli.tfrc
  export TF_CLI_CONFIG_FILE="$PWD/cli.tfrc" TF_CLI_ARGS_init=-plugin-dir=mirror
}
