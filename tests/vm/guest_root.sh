#!/bin/sh
# Usage: guest_root.sh FOLDER [DEPENDS]
# Makes FOLDER the root of a small Debian 12 system, unless it already is one, and installs there
# what a package's Depends line asks for, because the guest itself has no network. Needs root.
set -eu
root=$1

if [ ! -e "$root/.complete" ]; then
  # shellcheck disable=SC2016  # apt expands it
  mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' 'Codename: bookworm' |
    head -n 1)
  if [ -z "$mirror" ]; then
    echo "apt knows no Debian 12 mirror; add one to its sources and run apt-get update" >&2
    exit 1
  fi
  rm -rf --one-file-system "$root"
  mkdir -p "$root/etc/dpkg/dpkg.cfg.d"
  echo force-unsafe-io > "$root/etc/dpkg/dpkg.cfg.d/unsafe-io"
  debootstrap --variant=minbase \
    --include=systemd-sysv,udev,dbus,procps,man-db,linux-image-cloud-amd64,zstd \
    bookworm "$root" "$mirror"
  chroot "$root" apt-get update
  touch "$root/.complete"
fi

if [ $# -gt 1 ]; then
  chroot "$root" apt-get satisfy --yes --quiet --no-install-recommends "$2"
fi
chroot "$root" apt-get clean
