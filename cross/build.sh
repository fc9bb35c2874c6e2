#!/bin/sh
# Usage: cross/build.sh amd64|arm64|armv7 VERSION PACKAGE OUTPUT
# Builds a static binary whose bytes depend only on the source, the version and Go's.
set -eu
arch=$1 version=$2 package=$3 output=$4
max_bytes=24000000

case $arch in
amd64) export GOARCH=amd64 GOAMD64=v1 ;;
arm64) export GOARCH=arm64 GOARM64=v8.0 ;;
armv7) export GOARCH=arm GOARM=7 ;;
*)
	echo "no such architecture as $arch: choose amd64, arm64 or armv7" >&2
	exit 2
	;;
esac
# Nothing here speaks HTTP/2. Leaving it out, and aligning functions more tightly, makes the binary smaller.
CGO_ENABLED=0 GOOS=linux go build -trimpath -buildvcs=false -tags nethttpomithttp2 \
	-ldflags "-s -w -funcalign=16 -X main.version=$version" -o "$output" "$package"

bytes=$(wc -c <"$output")
if [ "$bytes" -gt "$max_bytes" ]; then
	echo "$output has $bytes bytes, and the limit is $max_bytes" >&2
	rm "$output"
	exit 1
fi
echo "$output: $bytes bytes"
