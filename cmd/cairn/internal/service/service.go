// Package service runs an agent as a process's whole job, under systemd or not.
package service

import (
	"bytes"
	"context"
	"io"
	"log/slog"
	"time"

	"github.com/coreos/go-systemd/v22/daemon"

	"github.com/cairn-robotics/cairn/agent"
)

// Run serves until ctx ends. It tells systemd that it is ready once the map is
// loaded, whether or not a broker is there yet, and then feeds the watchdog.
func Run(ctx context.Context, config agent.Config, log *slog.Logger) error {
	a, err := agent.Start(ctx, config, log)
	if err != nil {
		return err
	}
	notify := func(state string) {
		if _, err := daemon.SdNotify(false, state); err != nil {
			log.Warn("could not notify systemd", "state", state, "error", err)
		}
	}
	notify(daemon.SdNotifyReady)
	var feed <-chan time.Time
	if period, _ := daemon.SdWatchdogEnabled(false); period > 0 {
		feed = time.Tick(period / 3)
	}
	for {
		select {
		case <-feed:
			if !a.Stuck() {
				notify(daemon.SdNotifyWatchdog)
			}
		case <-ctx.Done():
			notify(daemon.SdNotifyStopping)
			return a.Close()
		}
	}
}

// NewLogger returns a logger that writes a line of key=value pairs for each record.
// For journald, a line starts with its syslog priority and has no time, which
// the journal adds.
func NewLogger(w io.Writer, level slog.Level, journald bool) *slog.Logger {
	options := &slog.HandlerOptions{Level: level}
	if journald {
		w = priorityWriter{w}
		options.ReplaceAttr = dropTime
	}
	return slog.New(slog.NewTextHandler(w, options))
}

func dropTime(groups []string, a slog.Attr) slog.Attr {
	if len(groups) == 0 && a.Key == slog.TimeKey {
		return slog.Attr{}
	}
	return a
}

// priorityWriter puts the syslog priority before each line. It relies on slog writing each record whole, level first.
type priorityWriter struct{ w io.Writer }

func (p priorityWriter) Write(line []byte) (int, error) {
	priority := "<6>"
	switch {
	case bytes.HasPrefix(line, []byte("level=ERROR")):
		priority = "<3>"
	case bytes.HasPrefix(line, []byte("level=WARN")):
		priority = "<4>"
	case bytes.HasPrefix(line, []byte("level=DEBUG")):
		priority = "<7>"
	}
	if _, err := p.w.Write(append([]byte(priority), line...)); err != nil {
		return 0, err
	}
	return len(line), nil
}
