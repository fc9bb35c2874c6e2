package demo_test

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/cairn-robotics/cairn/cmd/cairn/internal/demo"
	"github.com/cairn-robotics/cairn/cmd/cairn/internal/export"
	"github.com/cairn-robotics/cairn/graphstore"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// sandbox runs a test in an empty directory, which is also where temporary
// files go, and returns a function that lists it.
func sandbox(t *testing.T) func() string {
	dir := t.TempDir()
	t.Chdir(dir)
	t.Setenv("TMPDIR", dir)
	return func() string {
		names, _ := filepath.Glob("*")
		return strings.Join(names, " ")
	}
}

func TestRun(t *testing.T) {
	files := sandbox(t)
	var out strings.Builder
	if err := demo.Run(t.Context(), demo.Options{}, &out); err != nil {
		t.Fatal(err, out.String())
	}
	story := regexp.MustCompile(`(?s)3,000 places.* waypoints in (\d+) bytes` +
		`.*stretch +([\d.]+) .* ([\d.]+) times without` +
		`.*grows to \d+, then.* rooms 0, 1 and 2\n.* rooms 0, 7, 6, 5, 4, 3 and 2\n` +
		`.* m from the dock to the kitchen` +
		`.*turned by 140 degrees.* ending \d cm from it`).FindStringSubmatch(out.String())
	if story == nil {
		t.Fatal(out.String())
	}
	guided, _ := strconv.ParseFloat(story[2], 64)
	if blind, _ := strconv.ParseFloat(story[3], 64); guided < 1 || guided > 1.05 || blind <= guided {
		t.Error(out.String())
	}
	picture, err := os.ReadFile(demo.DefaultOutput)
	const pictures = "cairn-demo-align.svg cairn-demo-grid.svg cairn-demo-learned.svg cairn-demo.svg"
	if err != nil || !strings.Contains(string(picture), story[1]+" bytes") || files() != pictures {
		t.Errorf("%v; it left %s", err, files())
	}
}

func TestRun_LeavesNothingAfterAFailure(t *testing.T) {
	files := sandbox(t)
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for cause, err := range map[error]error{
		export.ErrFormat: demo.Run(t.Context(), demo.Options{Output: "demo.gif"}, io.Discard),
		os.ErrNotExist:   demo.Run(t.Context(), demo.Options{Places: 2, Output: "missing/demo.svg"}, io.Discard),
		context.Canceled: demo.Run(cancelled, demo.Options{Places: 20}, io.Discard),
	} {
		if !errors.Is(err, cause) {
			t.Errorf("want %v, got %v", cause, err)
		}
	}
	if err := demo.Run(t.Context(), demo.Options{Map: &graphstore.Snapshot{}}, io.Discard); err == nil || files() != "" {
		t.Errorf("an empty map: %v; it left %s", err, files())
	}
}
