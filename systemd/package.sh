#!/bin/sh
# Usage: package.sh [BUILD [DESTINATION]]
# Packs what is already built in BUILD (default: build/) as DESTINATION/atmost_VERSION_ARCH.deb
# (default: in BUILD), and prints that path. It compiles nothing and needs no root.
set -eu
umask 022
here=$(cd "$(dirname "$0")" && pwd)
build=$(cd "${1:-$here/../build}" && pwd)
destination=$(cd "${2:-$build}" && pwd)

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
tree=$scratch/debian/atmost
DESTDIR=$tree cmake --install "$build" --prefix /usr --strip > /dev/null
if [ ! -d "$tree/usr/share/man" ]; then
  echo "the man pages are missing; install scdoc, then configure and build again" >&2
  exit 1
fi
gzip -9n "$tree"/usr/share/man/man*/*
install -d "$tree/etc/atmost/jobs.d" "$tree/DEBIAN"
install -m 644 "$here/../config/examples/atmostd.toml" "$tree/etc/atmost/"
install -m 755 "$here/debian/postinst" "$here/debian/prerm" "$here/debian/postrm" "$tree/DEBIAN/"
chmod -R go-w,a+rX "$tree"

version=$(sed -n 's/^CMAKE_PROJECT_VERSION:STATIC=//p' "$build/CMakeCache.txt")
architecture=$(dpkg --print-architecture)
size=$(du -sk --apparent-size "$tree" | cut -f 1)

# dpkg-shlibdeps insists on the layout of a source package.
cd "$scratch"
touch debian/control
library=$(find "$tree" -type f -name 'libatmost.so.*')
libraries=$(dpkg-shlibdeps --warnings=0 -O "$tree"/usr/bin/* "$library")

cd "$tree"
sed -e "s/@VERSION@/$version/" -e "s/@ARCHITECTURE@/$architecture/" -e "s/@SIZE@/$size/" \
  -e "s/@LIBRARIES@/${libraries#shlibs:Depends=}/" "$here/debian/control" > DEBIAN/control
echo /etc/atmost/atmostd.toml > DEBIAN/conffiles
echo "activate-noawait ldconfig" > DEBIAN/triggers
echo "libatmost ${version%%.*} atmost (>= $version)" > DEBIAN/shlibs
find usr -type f -print0 | sort -z | xargs -0 md5sum > DEBIAN/md5sums

package=$destination/atmost_${version}_$architecture.deb
rm -f "$destination"/atmost_*.deb
dpkg-deb --root-owner-group -Zgzip --build "$tree" "$package" > /dev/null
echo "$package"
