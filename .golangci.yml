version: "2"
run:
  allow-serial-runners: true
linters:
  default: standard
  enable: [errorlint, gocognit, misspell, nolintlint, revive, unconvert, unparam, usetesting]
  settings:
    gocognit:
      min-complexity: 35
    misspell:
      ignore-rules: [mosquitto]
    errcheck:
      # Output to a terminal or a buffer has no one to report its error to.
      exclude-functions: [fmt.Fprint, fmt.Fprintf, fmt.Fprintln]
  exclusions:
    generated: strict
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/cairn-robotics/cairn]
