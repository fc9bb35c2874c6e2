# The black-box suite; docs/hwtest.md describes it.
#   make hwtest TARGET=ssh://pi@robot
#   make hwtest TARGET="native qemu-arm64" HWFLAGS=--run=core

TARGET ?= native
HWFLAGS ?=

.PHONY: hwtest hwtest-ci hwtest-rig

build/hwtest-suite: FORCE
	@CGO_ENABLED=0 go build -trimpath -o $@ ./hwtest

hwtest: cross build/hwtest-suite ## test the binary as a black box on TARGET
	build/hwtest-suite $(HWFLAGS) $(TARGET)

hwtest-ci: cross build/hwtest-suite ## all scenarios natively, and the core on both emulators
	build/hwtest-suite --strict --jobs=6 --output=build/hwtest/native --mosquitto="$$(PATH=$$PATH:/usr/sbin command -v mosquitto || echo mosquitto)"
	build/hwtest-suite --strict --jobs=3 --output=build/hwtest/emulated --run=core native qemu-arm64 qemu-armv7

hwtest-rig: cross ## dist/hwtest-linux-*: the suite for a rig without Go
	@for arch in $(ARCHES); do cross/build.sh $$arch $(VERSION) ./hwtest dist/hwtest-linux-$$arch || exit; done
