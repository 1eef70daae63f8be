#!/usr/bin/env bash
# Builds the Debian image that the tests boot as hosts, from this machine's package sources. Needs root and mmdebstrap.
# Safe to repeat. The image has no Node.js and no compiler. curl is for the clouds' boot script, and e2fsprogs for volumes.
set -euo pipefail

# test/hosts/support/lab.ts looks for this folder. A change to the image needs a new number.
image="${XDG_CACHE_HOME:-$HOME/.cache}/edgeplan/host-image-1"

if [ ! -d "$image" ]; then
  mkdir -p "$(dirname "$image")"
  partial=$(mktemp -d "$image.XXXXXX")
  trap 'rm -rf --one-file-system "$partial"' EXIT
  shopt -s nullglob
  sources=(/etc/apt/sources.lis[t] /etc/apt/sources.list.d/{debian,ubuntu}.source[s])
  suite=$(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release)
  mmdebstrap --quiet --variant=apt --include=systemd-sysv,dbus,openssh-server,sudo,curl,e2fsprogs,procps \
    "$suite" "$partial/root" "${sources[@]}"
  # Each host gets an identity of its own, and has nowhere to install from.
  rm -rf "$partial"/root/etc/{ssh/ssh_host_*,machine-id,resolv.conf,apt/sources.list*}
  touch "$partial/root/etc/machine-id"
  mv "$partial/root" "$image"
fi
echo "The test hosts' image is $image"
