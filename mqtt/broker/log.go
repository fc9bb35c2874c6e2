package broker

import (
	"log/slog"
	"sync"
	"time"
)

const maxWarningsPerMinute = 30

// throttledLog keeps a client that is refused over and over from filling the journal.
type throttledLog struct {
	log *slog.Logger

	mu    sync.Mutex
	since time.Time
	count int
}

func (l *throttledLog) warn(text string, attributes ...any) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if time.Since(l.since) > time.Minute {
		l.since, l.count = time.Now(), 0
	}
	if l.count == maxWarningsPerMinute {
		return
	}
	l.log.Warn(text, attributes...)
	if l.count++; l.count == maxWarningsPerMinute {
		l.log.Warn("the broker holds back further warnings for up to a minute")
	}
}
