#!/usr/bin/env bash
# The hosts of a lab (see lab.ts). It runs inside the lab's namespaces, where $LAB is the lab's folder.
#
#   make ADDRESS           a new disk at $LAB/hosts/ADDRESS/root, and a link to the lab's bridge
#   boot ADDRESS           starts its systemd, and starts it again when it reboots
#   cut ADDRESS            as a power cut: its link goes dark, and every process ends at once
#   remove ADDRESS         cuts it, and throws the disk away
#   run ADDRESS COMMAND…   runs a command on it as root, without its network or its sshd
set -euo pipefail
[ "$(cat /run/lab 2>/dev/null)" = "$LAB" ] || { echo 'This runs only inside a lab.' >&2; exit 1; }
action=$1 address=$2
host=$LAB/hosts/$address
name=host${address##*.}

systemd_pid() {
  pgrep --parent "$(cat "$host/nspawn")" --exact systemd
}

case $action in
make)
  mkdir -p "$host"/{changes,work,root}
  mount -t overlay overlay -o "lowerdir=$LAB_IMAGE,upperdir=$host/changes,workdir=$host/work" "$host/root"
  echo "$name" >"$host/root/etc/hostname"
  echo "127.0.0.1 localhost $name" >"$host/root/etc/hosts"
  ssh-keygen -q -t ed25519 -N '' -f "$host/root/etc/ssh/ssh_host_ed25519_key"
  ip netns add "$name"
  ip link add "$name" master lab type veth peer eth0 netns "$name"
  ip -netns "$name" -batch - <<<"link set lo up
    link set eth0 up
    address add $address/24 dev eth0"
  ;;
boot)
  ip link set "$name" up
  setsid --fork "$0" keep-booted "$address" </dev/null >>"$host/console.log" 2>&1
  ;;
keep-booted)
  # systemd takes its whole control group for its own, so no two hosts may share one.
  for tree in $LAB_CGROUPS; do
    mkdir -p "$tree/$name"
    echo $$ >"$tree/$name/cgroup.procs"
  done
  wants_reboot=133
  for ((code = wants_reboot; code == wants_reboot; )); do
    systemd-nspawn --boot --quiet --register=no --keep-unit --console=passive --resolv-conf=off --timezone=off \
      --machine="$name" --directory="$host/root" --network-namespace-path="/run/netns/$name" &
    echo $! >"$host/nspawn"
    wait $! && code=0 || code=$?
  done
  ;;
cut)
  ip link set "$name" down
  if pid=$(systemd_pid); then
    kill -KILL "$pid"
    while [ -d "/proc/$(cat "$host/nspawn")" ]; do sleep 0.1; done
  fi
  for tree in $LAB_CGROUPS; do find "$tree/$name" -mindepth 1 -depth -type d -delete 2>/dev/null || true; done
  ;;
remove)
  "$0" cut "$address"
  ip link delete "$name"
  ip netns delete "$name"
  umount --recursive --lazy "$host/root"
  rm -rf --one-file-system "$host"
  ;;
run)
  exec env -i PATH=/usr/sbin:/usr/bin nsenter --target "$(systemd_pid)" --mount --uts --ipc --net --pid --root --wd "${@:3}"
  ;;
esac
