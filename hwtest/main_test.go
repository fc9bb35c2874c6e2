package main

import (
	"context"
	"encoding/xml"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/cairn-robotics/cairn/hwtest/internal/report"
	"github.com/cairn-robotics/cairn/hwtest/internal/target"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// binaries returns a directory in which a program stands for cairn on every architecture.
func binaries(t *testing.T, program string) string {
	t.Helper()
	if runtime.GOOS != "linux" {
		t.Skip("targets run Linux")
	}
	dir := t.TempDir()
	for _, arch := range []string{"amd64", "arm64", "armv7"} {
		must(t, os.Symlink(program, filepath.Join(dir, "cairn-linux-"+arch)))
	}
	return dir
}

func script(t *testing.T, text string) string {
	t.Helper()
	program := filepath.Join(t.TempDir(), "script")
	must(t, os.WriteFile(program, []byte("#!/bin/sh\n"+text+"\n"), 0o700))
	return binaries(t, program)
}

func testOptions(t *testing.T, binaries string, targets ...string) options {
	return options{Targets: targets, Binaries: binaries, Output: t.TempDir(), Jobs: 4, Timeout: time.Minute, Strict: true}
}

type junit struct {
	Suites []struct {
		Tests    int `xml:"tests,attr"`
		Failures int `xml:"failures,attr"`
		Cases    []struct {
			Name    string `xml:"name,attr"`
			Log     string `xml:"system-err"`
			Failure struct {
				Message string `xml:"message,attr"`
			} `xml:"failure"`
		} `xml:"testcase"`
	} `xml:"testsuite"`
}

func runFailing(t *testing.T, o options) (result junit) {
	t.Helper()
	if run(t.Context(), o, io.Discard) == nil {
		t.Fatal("the suite passed")
	}
	text, err := os.ReadFile(filepath.Join(o.Output, "junit.xml"))
	must(t, err)
	must(t, xml.Unmarshal(text, &result))
	return result
}

func TestRun_EveryScenarioFailsWithoutAnAgent(t *testing.T) {
	t.Parallel()
	const lastWords = "<cannot> & will not"
	o := testOptions(t, script(t, `[ "$1" = version ] && exit; echo '`+lastWords+`' >&2; exit 1`), "native")
	o.Strict = false
	suite := runFailing(t, o).Suites[0]
	if suite.Tests != len(scenarios) {
		t.Errorf("%d of %d scenarios ran", suite.Tests, len(scenarios))
	}
	for _, c := range suite.Cases {
		if c.Name != "full-disk" && (c.Failure.Message == "" || !strings.Contains(c.Log+c.Failure.Message, lastWords)) {
			t.Errorf("%s: failure %q, log %q", c.Name, c.Failure.Message, c.Log)
		}
	}
}

func TestRun_ErrSilentAgent(t *testing.T) {
	t.Parallel()
	o := testOptions(t, script(t, `[ "$1" = version ] || exec sleep 100`), "native")
	o.Run = []string{"duplicates"}
	o.Timeout = 300 * time.Millisecond
	if got := runFailing(t, o).Suites[0].Cases[0].Failure.Message; !strings.Contains(got, "took over 300ms") {
		t.Errorf("got %q", got)
	}
}

func TestRun_ErrTarget(t *testing.T) {
	t.Parallel()
	for name, want := range map[string]string{"pi": "want native", "ssh://": "want ssh://", "native": "make cross"} {
		got := runFailing(t, testOptions(t, t.TempDir(), name)).Suites[0].Cases[0]
		if got.Name != "setup" || !strings.Contains(got.Failure.Message, want) {
			t.Errorf("%s: got %+v, want %q", name, got, want)
		}
	}
}

func TestChoose_ErrUnknown(t *testing.T) {
	if _, err := choose([]string{"core", "flod"}); err == nil || !strings.Contains(err.Error(), "flood") {
		t.Errorf("got %v, want the list of scenarios", err)
	}
}

// playOn plays a scenario of the test's on this machine.
func playOn(t *testing.T, u *suite, emulated bool, play func(*scene)) report.Result {
	t.Helper()
	u.Timeout = time.Minute
	local := &target.Target{Dir: t.TempDir(), Emulated: emulated}
	return u.play(context.WithoutCancel(t.Context()), local, scenario{play: play})
}

func TestScene_EmulatorsMeasureNothing(t *testing.T) {
	slow := func(s *scene) { s.within(time.Second, "time", time.Minute) }
	if got := playOn(t, &suite{}, true, slow); got.Failure != "" || got.Figures[0].Value != report.NotMeasured {
		t.Errorf("emulated: %+v", got)
	}
	if got := playOn(t, &suite{}, false, slow); got.Failure == "" || got.Figures[0].Value != "60.00 s" {
		t.Errorf("native: %+v", got)
	}
}

func TestScene_Percentiles(t *testing.T) {
	var times []time.Duration
	for ms := 200; ms > 0; ms-- {
		times = append(times, time.Duration(ms)*time.Millisecond)
	}
	got := playOn(t, &suite{}, false, func(s *scene) { s.latency("time", times) }).Figures[0].Value
	if got != "p50 100.0 ms, p95 190.0 ms, p99 198.0 ms" {
		t.Error(got)
	}
}

func TestScene_ComparesReplies(t *testing.T) {
	u := &suite{}
	for _, c := range []struct{ arch, last, failure string }{
		{"amd64", "b", ""},
		{"arm64", "b", ""},
		{"armv7", "c", "reply 1 differs"},
	} {
		replies := transcript{c.arch, []string{"a", c.last}}
		got := playOn(t, u, false, func(s *scene) { s.compare(&s.reference, replies) })
		if first, _, _ := strings.Cut(got.Failure, "."); first != c.failure {
			t.Errorf("%s: got %q, want %q", c.arch, got.Failure, c.failure)
		}
	}
}
