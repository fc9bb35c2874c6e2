# One set of flags for every target, so that they share Go's build cache.
export CGO_ENABLED := 0
export GOFLAGS := $(shell go env GOFLAGS) -trimpath

LINT_VERSION := v2.15.0
GOTESTSUM_VERSION := v1.13.0
LINT := $(shell go env GOPATH)/bin/golangci-lint-$(LINT_VERSION)
PYTHON_FILES = $(shell git ls-files '*.py')
FUZZ_TIME ?= 20s

.PHONY: build test race lint linter fuzz generate bench bench-cap eval soak clean help

build: ## the binary ./cairn
	go build -o cairn ./cmd/cairn

test: ## all tests, and a list of those skipped for want of a tool or of CAIRN_TESTDATA
	go run gotest.tools/gotestsum@$(GOTESTSUM_VERSION) --format=pkgname-and-test-fails --format-hide-empty-pkg

race: ## the concurrent packages under the race detector, which needs a C compiler
	CGO_ENABLED=1 go test -race ./agent/... ./mqtt/...

lint: linter ## gofmt, go build, golangci-lint, and mypy and flake8 on the Python
	@unformatted=$$(gofmt -l .); test -z "$$unformatted" || { echo "not gofmt'ed: $$unformatted"; exit 1; }
	go build ./...
	$(LINT) run ./...
	mypy --strict --ignore-missing-imports $(PYTHON_FILES)
	/usr/bin/python3 -m flake8 --max-line-length=120 $(PYTHON_FILES)

linter: $(LINT)

# Unoptimised, since building it takes far longer than running it.
$(LINT):
	GOBIN=$@.tmp go install -gcflags='github.com/...=-N -l -dwarf=false' -ldflags='-s -w' github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)
	mv $@.tmp/golangci-lint $@ && rmdir $@.tmp

fuzz: ## every fuzz target, for FUZZ_TIME each
	@grep -r --include='*_test.go' -o '^func Fuzz[A-Za-z0-9_]*' . | while IFS=': ' read -r file _ name; do \
		go test -run='^$$' -fuzz="^$$name$$" -fuzztime=$(FUZZ_TIME) "$$(dirname "$$file")" || exit; done

generate: ## the committed msgp code
	go generate ./...

bench: ## speed, size and loading, beside the last release or RELEASE=COMMIT; the office needs CAIRN_TESTDATA
	go test -run='^$$' -bench=Speed ./agent/internal/bench
	go test -run='^$$' -bench=Search ./spanner
	go test -run='^$$' -bench=Build -benchtime=3x ./graphstore/grid
	go test -run='^$$' -bench=DLite ./greedy
	go test -run='^$$' -bench=Size -benchtime=20x ./agent/internal/answer
	go test -run='^$$' -bench=Load -benchtime=5x ./graphstore/sparkdsg
	go test -run='^$$' -bench=. -benchtime=2x ./hwtest/live
	go test ./hwtest/release -run='^$$' -bench=. -benchtime=1x -timeout=30m $(RELEASE:%=-release=%)

bench-cap: ## the peak memory of the built binary under a burst of queries; fails above the cap
	go test -run='^$$' -bench='Cap/(office|20k|tsc)$$' -benchtime=1x ./agent

eval: ## the D-Lite paper's experiments, with cbc: rewrites docs/dlite-results.md, or with MAP=FILE prints them
ifdef MAP
	go run ./greedy/internal/eval/run --map="$$MAP"
else
	mkdir -p build && go run ./greedy/internal/eval/run --figures=docs/img >build/dlite-results.md
	mv build/dlite-results.md docs/
endif

soak: build ## a million places explored under 64MiB, then on a quarter and a twentieth of the disk; redraws the plot in docs/
	go run ./hwtest/soak -cairn ./cairn
	go run ./hwtest/soak -cairn ./cairn -disk 5632 -plot docs/img/soak.svg
	go run ./hwtest/soak -cairn ./cairn -disk 1126 -names-only
	go test ./hwtest/live -run Model_Pruning -count=1 -seeds 10

-include cross/cross.mk hwtest/hwtest.mk

clean: ## remove what was built
	rm -rf cairn build dist

help: ## this list
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "  %-14s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)
