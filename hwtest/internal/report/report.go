// Package report writes the results of the suite, for people and as JUnit XML.
package report

import (
	"encoding/xml"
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

type junitSuite struct {
	Name       string          `xml:"name,attr"`
	Tests      int             `xml:"tests,attr"`
	Failures   int             `xml:"failures,attr"`
	Skipped    int             `xml:"skipped,attr"`
	Properties []junitProperty `xml:"properties>property"`
	Cases      []junitCase     `xml:"testcase"`
}

type junitProperty struct {
	Name  string `xml:"name,attr"`
	Value string `xml:"value,attr"`
}

type junitCase struct {
	Name    string        `xml:"name,attr"`
	Class   string        `xml:"classname,attr"`
	Seconds float64       `xml:"time,attr"`
	Failure *junitMessage `xml:"failure"`
	Skipped *junitMessage `xml:"skipped"`
	Log     string        `xml:"system-err,omitempty"`
}

type junitMessage struct {
	Message string `xml:"message,attr"`
}

func message(text string) *junitMessage {
	if text == "" {
		return nil
	}
	return &junitMessage{text}
}

// WriteJUnit writes a test suite for each target, with the figures as its properties.
func WriteJUnit(w io.Writer, runs []Run) error {
	var document struct {
		XMLName xml.Name     `xml:"testsuites"`
		Suites  []junitSuite `xml:"testsuite"`
	}
	for _, run := range runs {
		suite := junitSuite{Name: run.Target, Tests: len(run.Results), Properties: []junitProperty{
			{"model", run.Model}, {"architecture", run.Arch}, {"version", run.Version}, {"broker", run.Broker},
		}}
		_, suite.Failures, suite.Skipped = Count(run)
		for _, r := range run.Results {
			seconds := float64(r.Took.Milliseconds()) / 1000
			suite.Cases = append(suite.Cases,
				junitCase{r.Scenario, run.Target, seconds, message(r.Failure), message(r.Skipped), r.Log})
			for _, f := range r.Figures {
				suite.Properties = append(suite.Properties, junitProperty{r.Scenario + ": " + f.Name, f.Value})
			}
		}
		document.Suites = append(document.Suites, suite)
	}
	text, err := xml.MarshalIndent(document, "", "  ")
	if err != nil {
		return err
	}
	_, err = io.WriteString(w, xml.Header+string(text)+"\n")
	return err
}
