#!/bin/sh
# Prints a version that dpkg sorts in the order of the commits: 1.2.0 at the tag
# v1.2.0, 1.2.0+3.g1a2b3c4 three commits later, 0.0.0+... before the first tag.
set -eu

if described=$(git describe --tags --match 'v[0-9]*' --abbrev=7 2>/dev/null); then
	version=$(echo "${described#v}" | sed -E 's/-([0-9]+)-(g[0-9a-f]+)$/+\1.\2/; s/-/~/g')
elif commit=$(git rev-parse --short=7 HEAD 2>/dev/null); then
	version="0.0.0+$(git rev-list --count HEAD).g$commit"
else
	version=0.0.0
fi
if [ -n "$(git status --porcelain --untracked-files=no 2>/dev/null)" ]; then
	version="$version+dirty"
fi
echo "$version"
