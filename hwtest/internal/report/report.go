// Package report writes the results of the suite, for people and as JUnit XML.
package report

import (
	"fmt"
	"io"
	"strings"
	"time"
)

// NotMeasured stands for a time or a size that an emulator would falsify.
const NotMeasured = "not measured"

// Run is what happened on one target.
type Run struct {
	Target, Model, Arch, Version, Broker string
	Results                              []Result
}

// Result is what happened in one scenario.
type Result struct {
	Scenario string
	Failure  string // empty if it passed or was skipped
	Skipped  string // why
	Log      string // the agents', if it failed
	Took     time.Duration
	Figures  []Figure
}

// Figure is a measurement.
type Figure struct{ Name, Value string }

func (r Result) verdict() string {
	switch {
	case r.Failure != "":
		return "FAILED: " + r.Failure
	case r.Skipped != "":
		return "skipped: " + r.Skipped
	}
	return "passed"
}

// String is a line of progress.
func (r Result) String() string {
	return fmt.Sprintf("%-18s %5.1fs  %s", r.Scenario, r.Took.Seconds(), r.verdict())
}

// Count returns how many scenarios ended in each way.
func Count(runs ...Run) (passed, failed, skipped int) {
	for _, run := range runs {
		for _, r := range run.Results {
			switch {
			case r.Failure != "":
				failed++
			case r.Skipped != "":
				skipped++
			default:
				passed++
			}
		}
	}
	return passed, failed, skipped
}

// WriteMarkdown writes a table for each target.
func WriteMarkdown(w io.Writer, runs []Run) error {
	cell := strings.NewReplacer("|", `\|`, "\n", " ", "<", "&lt;").Replace
	var text strings.Builder
	for _, run := range runs {
		passed, failed, skipped := Count(run)
		fmt.Fprintf(&text, "# %s\n\n- Model: %s\n- Binary: %s, %s\n- Broker: %s\n- %d passed, %d failed, %d skipped\n\n",
			cell(run.Target), cell(run.Model), cell(run.Version), run.Arch, run.Broker, passed, failed, skipped)
		text.WriteString("| scenario | result | figures |\n| --- | --- | --- |\n")
		for _, r := range run.Results {
			var figures []string
			for _, f := range r.Figures {
				figures = append(figures, f.Name+": "+f.Value)
			}
			fmt.Fprintf(&text, "| %s | %s | %s |\n", r.Scenario, cell(r.verdict()), cell(strings.Join(figures, "; ")))
		}
		text.WriteString("\n")
	}
	_, err := io.WriteString(w, text.String())
	return err
}
