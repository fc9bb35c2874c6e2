# Binaries and packages for the boards. ARCHES=arm64 builds for one only.

VERSION := $(or $(VERSION),$(shell cross/version.sh))
ARCHES ?= amd64 arm64 armv7

.PHONY: cross package check-package FORCE

cross: $(ARCHES:%=dist/cairn-linux-%) ## static binaries in dist/

# Go knows best what is out of date.
dist/cairn-linux-%: FORCE
	@cross/build.sh $* $(VERSION) ./cmd/cairn $@

package: cross ## tarballs, .deb packages and checksums in dist/
	@rm -f dist/cairn-*.tar.gz dist/cairn_*.deb
	@for arch in $(ARCHES); do cross/package.sh $$arch $(VERSION) dist/cairn-linux-$$arch dist || exit; done
	@cd dist && sha256sum $(ARCHES:%=cairn-linux-%) cairn-*.tar.gz cairn_*.deb >SHA256SUMS

check-package: package ## install, upgrade and remove the package in a scratch root
	cross/check.sh $(VERSION)
