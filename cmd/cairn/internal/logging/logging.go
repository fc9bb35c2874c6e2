// Package logging makes the agent's structured logger.
package logging

import (
	"bytes"
	"io"
	"log/slog"
)

// New returns a logger that writes a line of key=value pairs for each record.
// For journald, a line starts with its syslog priority and has no time, which
// the journal adds.
func New(w io.Writer, level slog.Level, journald bool) *slog.Logger {
	options := &slog.HandlerOptions{Level: level}
	if journald {
		w, options.ReplaceAttr = priorityWriter{w}, dropTime
	}
	return slog.New(slog.NewTextHandler(w, options))
}

func dropTime(groups []string, a slog.Attr) slog.Attr {
	if len(groups) == 0 && a.Key == slog.TimeKey {
		return slog.Attr{}
	}
	return a
}

// priorityWriter relies on slog writing each record whole, level first.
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
