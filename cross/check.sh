#!/bin/bash
# Usage: cross/check.sh VERSION, after make package.
# Tries what was packaged as a user would, and changes nothing outside a scratch directory.
set -euo pipefail
version=$1 checkout=$PWD
arch=$(go env GOHOSTARCH | sed 's/^arm$/armv7/')
deb=cairn_${version}_${arch/armv7/armhf}.deb
scratch=$(mktemp -d)
root=$scratch/root agent=
trap '[ -z "$agent" ] || kill "$agent"; rm -rf "$scratch"' EXIT
trap 'echo "failed at line $LINENO: $BASH_COMMAND" >&2' ERR
set -o errtrace

scratch_dpkg() {
	local as_root=()
	[ "$(id -u)" = 0 ] || as_root=(fakeroot)
	PATH=$PATH:/usr/sbin:/sbin "${as_root[@]}" dpkg --root="$root" --log=/dev/null --force-script-chrootless \
		--ignore-depends=passwd,init-system-helpers "$@" >/dev/null
}

run_demo() {
	(cd "$(mktemp -d -p "$scratch")" && "$1" demo >/dev/null && grep -q '<svg' ./*.svg)
}

# Runs the unit's command with the shipped config, and leaves a map in its store.
store_a_map() {
	"$root/usr/bin/cairn" run --config="$root/etc/cairn/cairn.toml" --data="$root/var/lib/cairn" \
		--listen=127.0.0.1:0 --map="$checkout/cross/testdata/corridor.json" 2>"$scratch/log" &
	agent=$!
	for _ in $(seq 300); do
		grep -q online "$scratch/log" && break
		sleep 0.1
	done
	kill "$agent"
	wait "$agent" || { cat "$scratch/log" >&2 && false; }
	agent=
}

map_is_kept() {
	"$checkout/dist/cairn-linux-$arch" info "$root/var/lib/cairn" --json | grep -E '"places": ?3\b' >/dev/null
}

checksums() {
	(cd dist && sha256sum --check --quiet SHA256SUMS)
	for binary in dist/cairn-linux-*; do
		go version -m "$binary" | grep CGO_ENABLED=0 >/dev/null
	done
	tar -C "$scratch" -xf "dist/cairn-$version-linux-$arch.tar.gz"
	"$scratch/cairn-$version-linux-$arch/cairn" version | grep -F "$version" >/dev/null
}

reproducible() {
	mkdir "$scratch/copy"
	git ls-files -z --cached --others --exclude-standard | tar --null -T - -c | tar -C "$scratch/copy" -xm
	local epoch=${SOURCE_DATE_EPOCH:-$(git log -1 --format=%ct)}
	SOURCE_DATE_EPOCH=$epoch make -s -C "$scratch/copy" package ARCHES="$arch" VERSION="$version" >/dev/null
	(cd dist && sha256sum --check --quiet "$scratch/copy/dist/SHA256SUMS")
}

installs() {
	mkdir -p "$root"/{etc,var/lib/dpkg}
	touch "$root"/etc/{passwd,group,shadow,gshadow,login.defs}
	scratch_dpkg --install "dist/$deb"
	grep -q '^cairn:.*nologin$' "$root/etc/passwd"
	test -L "$root/etc/systemd/system/multi-user.target.wants/cairn.service"
	test -s "$root/usr/share/doc/cairn/copyright" -a -s "$root/usr/share/doc/cairn/licenses/go.etcd.io/bbolt/LICENSE"
	"$root/usr/bin/cairn" config check "$root/etc/cairn/cairn.toml" >/dev/null
	run_demo "$root/usr/bin/cairn"
}

unit_verifies() {
	cp -a /lib/systemd/system/*.target "$root/lib/systemd/system/"
	local verdict
	verdict=$(systemd-analyze verify --root="$root" --recursive-errors=no cairn.service 2>&1) || verdict+=" (failed)"
	[ -z "$verdict" ] || { echo "$verdict" >&2 && false; } # an unknown key is only a warning
	systemd-analyze security --root="$root" --offline=true --threshold=20 cairn.service >/dev/null
}

upgrade_keeps_map_and_config() {
	store_a_map
	echo '# edited' >>"$root/etc/cairn/cairn.toml"
	cross/package.sh "$arch" "$version+next" "dist/cairn-linux-$arch" "$scratch/next" >/dev/null
	scratch_dpkg --install "$scratch"/next/*.deb
	test "$(dpkg-query --root="$root" --show --showformat='${Version}' cairn)" = "$version+next"
	grep -q '^# edited' "$root/etc/cairn/cairn.toml"
	map_is_kept
}

removal_and_purge_keep_map() {
	scratch_dpkg --remove cairn
	test ! -e "$root/usr/bin/cairn"
	map_is_kept
	scratch_dpkg --purge cairn 2>/dev/null # it warns that /etc and /var are not empty
	test ! -e "$root/etc/cairn/cairn.toml"
	test ! -L "$root/etc/systemd/system/multi-user.target.wants/cairn.service"
	map_is_kept
}

# Go fetches the last commit from this checkout, and the dependencies from its own cache.
go_install() {
	local module downloads
	module=$(go list -m) downloads=$(go env GOMODCACHE)/cache/download
	(cd "$scratch" && env GOBIN="$scratch/bin" GOMODCACHE="$scratch/modules" GOFLAGS="${GOFLAGS:-} -modcacherw -trimpath" \
		CGO_ENABLED=0 GOPROXY="file://$downloads" GONOPROXY="$module" GOSUMDB=off GIT_ALLOW_PROTOCOL=file \
		GIT_CONFIG_COUNT=1 GIT_CONFIG_KEY_0="url.file://$checkout.insteadOf" GIT_CONFIG_VALUE_0="https://$module" \
		go install "$module/cmd/cairn@$(git -C "$checkout" rev-parse HEAD)" 2> >(sed '/^go: downloading/d' >&2))
	run_demo "$scratch/bin/cairn"
}

for check in checksums reproducible installs unit_verifies upgrade_keeps_map_and_config \
	removal_and_purge_keep_map go_install; do
	SECONDS=0
	$check
	echo "ok   ${check//_/ } (${SECONDS}s)"
done
