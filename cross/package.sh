#!/bin/sh
# Usage: cross/package.sh amd64|arm64|armv7 VERSION BINARY DIRECTORY
# Writes a tarball and a .deb, the same bytes every time.
set -eu
arch=$1 version=$2 binary=$3 out=$4
umask 022
SOURCE_DATE_EPOCH=${SOURCE_DATE_EPOCH:-$(git log -1 --format=%ct 2>/dev/null || echo 0)}
export SOURCE_DATE_EPOCH
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
mkdir -p "$out"

install_docs() {
	install -D -m 644 -t "$1/mosquitto" cross/mosquitto/*
	install -D -m 644 -t "$1/docs" docs/*.md
	install -m 644 -t "$1" README.md CONTRIBUTING.md LICENSE cross/debian/copyright
	install -D -m 644 -t "$1/licenses/go" "$(go env GOROOT)/LICENSE"
	for module in $(go version -m "$binary" | awk '$1 == "dep" { print $2 }'); do
		grep -qF " $module/*" cross/debian/copyright || { echo "cross/debian/copyright lacks $module" >&2 && exit 1; }
		find "$(go list -m -f '{{.Dir}}' "$module")" -maxdepth 1 -type f \( -name 'LICENSE*' -o -name 'COPYING*' -o -name 'NOTICE*' -o -name 'edl-*' \) \
			-exec install -D -m 644 -t "$1/licenses/$module" {} +
	done
}

name=cairn-$version-linux-$arch
install -D -m 755 "$binary" "$stage/$name/cairn"
install -m 644 -t "$stage/$name" agent/cairn.toml cross/cairn.service
install_docs "$stage/$name"
tar -C "$stage" --sort=name --mtime="@$SOURCE_DATE_EPOCH" --owner=0 --group=0 --numeric-owner \
	--use-compress-program='gzip -n' -cf "$out/$name.tar.gz" "$name"

deb=$stage/deb
debian_arch=$(echo "$arch" | sed s/armv7/armhf/)
install -D -m 755 "$binary" "$deb/usr/bin/cairn"
install -D -m 644 -t "$deb/etc/cairn" agent/cairn.toml
install -D -m 644 -t "$deb/lib/systemd/system" cross/cairn.service
install_docs "$deb/usr/share/doc/cairn"
kibibytes=$(($(find "$deb" -type f -exec cat {} + | wc -c) / 1024))
install -D -m 755 -t "$deb/DEBIAN" cross/debian/postinst cross/debian/prerm cross/debian/postrm
install -m 644 -t "$deb/DEBIAN" cross/debian/conffiles
sed "s/@VERSION@/$version/; s/@ARCH@/$debian_arch/; s/@SIZE@/$kibibytes/" cross/debian/control >"$deb/DEBIAN/control"
(cd "$deb" && find lib usr -type f | LC_ALL=C sort | xargs md5sum >DEBIAN/md5sums)
find "$deb" -exec touch -d "@$SOURCE_DATE_EPOCH" {} +
# gzip, since the dpkg of older boards cannot read zstd.
dpkg-deb --root-owner-group -Zgzip -z6 --build "$deb" "$out/cairn_${version}_$debian_arch.deb" >/dev/null
echo "$out/$name.tar.gz $out/cairn_${version}_$debian_arch.deb"
