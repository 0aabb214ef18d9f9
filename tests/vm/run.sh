#!/bin/sh
# Usage: run.sh [PACKAGE.deb]
# Tests the package under real systemd in a Debian 12 guest. Without an argument it packs build/.
# It needs root, to make the guest. The guest's files are kept in build/vm/root for the next run.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
top=$here/../..
folder=$top/build/vm
root=$folder/root
if [ "$(id -u)" != 0 ]; then
  echo "making the guest needs root; run this with sudo" >&2
  exit 2
fi
package=${1:-$("$top/systemd/package.sh")}
"$here/guest_root.sh" "$root" "$(dpkg-deb --field "$package" Depends)"

# The same package under a later version stands in for an upgrade.
cp "$package" "$root/opt/atmost.deb"
rm -rf "$folder/later"
dpkg-deb --raw-extract "$package" "$folder/later"
sed -i 's/^Version: .*/&+later/' "$folder/later/DEBIAN/control"
dpkg-deb -Znone --build "$folder/later" "$root/opt/atmost-later.deb" > /dev/null

(umask 022 && cp -r "$here/files/." "$root")
systemctl --quiet --root "$root" enable test-agent.service
echo guest > "$root/etc/hostname"
rm -f "$folder/disk" "$folder"/effects-* "$folder"/console-*
mke2fs -q -t ext4 -d "$root" "$folder/disk" 2G > /dev/null

exec /usr/bin/python3 "$here/scenario.py" "$folder"
