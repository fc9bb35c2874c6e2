package report

import (
	"encoding/xml"
	"io"
)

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
