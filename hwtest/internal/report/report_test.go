package report_test

import (
	"io"
	"strings"
	"testing"
	"time"

	"github.com/cairn-robotics/cairn/hwtest/internal/report"
)

var runs = []report.Run{{Target: "ssh://pi", Model: "Raspberry Pi 4", Results: []report.Result{
	{Scenario: "drive", Took: 1500 * time.Millisecond, Figures: []report.Figure{{Name: "peak memory", Value: "20 MiB"}}},
	{Scenario: "kill", Failure: "a|<b>\nc", Log: "\x00"},
	{Scenario: "full-disk", Skipped: "no mount"},
}}}

func contains(t *testing.T, write func(io.Writer, []report.Run) error, parts ...string) {
	t.Helper()
	var text strings.Builder
	if err := write(&text, runs); err != nil {
		t.Fatal(err)
	}
	for _, part := range parts {
		if !strings.Contains(text.String(), part) {
			t.Errorf("no %s in:\n%s", part, &text)
		}
	}
}

func TestWriteMarkdown(t *testing.T) {
	contains(t, report.WriteMarkdown, "Model: Raspberry Pi 4", "1 passed, 1 failed, 1 skipped",
		"| drive | passed | peak memory: 20 MiB |", `| kill | FAILED: a\|&lt;b> c |`)
}

func TestWriteJUnit(t *testing.T) {
	contains(t, report.WriteJUnit, `tests="3" failures="1" skipped="1"`, `time="1.5"`, `<skipped message="no mount">`,
		`name="drive: peak memory" value="20 MiB"`, `<failure message="a|&lt;b&gt;&#xA;c">`, "<system-err>\uFFFD<")
}
