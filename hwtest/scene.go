package main

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"path"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/cairn-robotics/cairn/hwtest/internal/report"
	"github.com/cairn-robotics/cairn/hwtest/internal/target"
)

const logLines = 20 // of each agent, in the report of a failure

// scene is one scenario on one target, with a directory and a team of its own.
// As with testing.T, a failure ends the scenario's goroutine, so its methods
// belong to that goroutine.
type scene struct {
	*suite
	ctx    context.Context
	cancel context.CancelCauseFunc
	target *target.Target
	dir    string
	team   string

	agents   []*agent
	cleanups []func()
	result   report.Result
}

func (u *suite) play(ctx context.Context, t *target.Target, sc scenario) report.Result {
	s := &scene{
		suite: u, target: t, dir: path.Join(t.Dir, sc.name),
		team: "hwtest-" + strings.ToLower(rand.Text()[:8]), result: report.Result{Scenario: sc.name},
	}
	ctx, stop := context.WithTimeoutCause(ctx, u.Timeout, fmt.Errorf("the scenario took over %v", u.Timeout))
	defer stop()
	s.ctx, s.cancel = context.WithCancelCause(ctx)
	start := time.Now()
	done := make(chan struct{})
	go func() {
		defer close(done)
		s.shell(`mkdir -p "$1"`, s.dir)
		sc.play(s)
		s.must(context.Cause(s.ctx), "finishing")
	}()
	<-done
	s.cancel(nil)
	for _, cleanup := range slices.Backward(s.cleanups) {
		cleanup()
	}
	if s.result.Failure != "" {
		for _, a := range s.agents {
			lines := slices.Collect(strings.Lines(a.Log()))
			s.result.Log += strings.Join(lines[max(0, len(lines)-logLines):], "")
		}
	}
	s.result.Took = time.Since(start)
	return s.result
}

func (s *scene) cleanup(f func()) { s.cleanups = append(s.cleanups, f) }

func (s *scene) fail(format string, args ...any) {
	s.result.Failure = fmt.Sprintf(format, args...)
	runtime.Goexit()
}

func (s *scene) skip(why string) {
	if s.Strict {
		s.fail("%s", why)
	}
	s.result.Skipped = why
	runtime.Goexit()
}

func (s *scene) check(ok bool, format string, args ...any) {
	if !ok {
		s.fail(format, args...)
	}
}

func (s *scene) must(err error, doing string) {
	if err == nil {
		return
	}
	if cause := context.Cause(s.ctx); cause != nil && !errors.Is(err, cause) {
		s.fail("%s: %v: %v", doing, cause, err)
	}
	s.fail("%s: %v", doing, err)
}

// await polls until done is true, and returns how long that took.
func (s *scene) await(what string, done func() bool) time.Duration {
	start := time.Now()
	for !done() {
		s.sleep(20*time.Millisecond, "waiting until "+what)
	}
	return time.Since(start)
}

func (s *scene) sleep(d time.Duration, doing string) {
	select {
	case <-time.After(d):
	case <-s.ctx.Done():
		s.must(context.Cause(s.ctx), doing)
	}
}

func (s *scene) shell(script string, args ...string) string {
	out, err := s.target.Shell(s.ctx, nil, script, args...)
	s.must(err, fmt.Sprintf("running %s %s", script, args))
	return out
}

// upload returns the path of a new file on the target.
func (s *scene) upload(name string, content []byte) string {
	file := path.Join(s.dir, name)
	_, err := s.target.Shell(s.ctx, bytes.NewReader(content), `cat >"$1"`, file)
	s.must(err, "copying "+name)
	return file
}

func (s *scene) note(name, format string, args ...any) {
	s.result.Figures = append(s.result.Figures, report.Figure{Name: name, Value: fmt.Sprintf(format, args...)})
}

// measure notes a time or a size, and reports whether it means anything on this target.
func (s *scene) measure(name, format string, args ...any) bool {
	if s.target.Emulated {
		s.note(name, report.NotMeasured)
	} else {
		s.note(name, format, args...)
	}
	return !s.target.Emulated
}

func (s *scene) within(limit time.Duration, name string, took time.Duration) {
	if s.measure(name, "%.2f s", took.Seconds()) {
		s.check(took <= limit, "%s took %v, and the limit is %v", name, took.Round(time.Millisecond), limit)
	}
}

func (s *scene) latency(name string, times []time.Duration) {
	slices.Sort(times)
	ms := func(percent int) float64 { return times[(len(times)*percent+99)/100-1].Seconds() * 1000 }
	s.measure(name, "p50 %.1f ms, p95 %.1f ms, p99 %.1f ms", ms(50), ms(95), ms(99))
}
