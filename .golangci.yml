version: "2"
run:
  allow-serial-runners: true
linters:
  default: standard
  enable: [errorlint, gocognit, gocritic, lll, misspell, nolintlint, revive, unconvert, unparam, usetesting]
  settings:
    gocognit:
      min-complexity: 35
    gocritic:
      disable-all: true
      enabled-checks: [initClause]
    lll:
      line-length: 120
    misspell:
      ignore-rules: [mosquitto]
    errcheck:
      # Output to a terminal or a buffer has no one to report its error to.
      exclude-functions: [fmt.Fprint, fmt.Fprintf, fmt.Fprintln]
  exclusions:
    generated: strict
    rules:
      # Go has no way to break a struct tag over lines, and a flag's help stands in its tag.
      - linters: [lll]
        source: '`.*help:".*`$'
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/cairn-robotics/cairn]
