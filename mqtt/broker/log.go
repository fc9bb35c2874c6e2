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
	count map[string]int // by text
}

func (l *throttledLog) warn(text string, attributes ...any) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if time.Since(l.since) > time.Minute {
		l.since, l.count = time.Now(), map[string]int{}
	}
	if l.count[text] == maxWarningsPerMinute {
		return
	}
	l.log.Warn(text, attributes...)
	if l.count[text]++; l.count[text] == maxWarningsPerMinute {
		l.log.Warn("the broker holds back further warnings of this kind for up to a minute")
	}
}
