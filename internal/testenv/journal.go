package testenv

import (
	"strings"
	"sync"
	"testing"
)

// Journal collects a log that is written while the test reads it. The zero
// value is empty, and it is safe for concurrent use.
type Journal struct {
	mu   sync.Mutex
	text strings.Builder
}

func (j *Journal) Write(p []byte) (int, error) {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.text.Write(p)
}

func (j *Journal) String() string {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.text.String()
}

// Await waits until the log has a text, and fails the test if it never does.
func (j *Journal) Await(t testing.TB, text string) {
	t.Helper()
	defer func() {
		if t.Failed() {
			t.Log(j)
		}
	}()
	Eventually(t, "the log says "+text, func() bool { return strings.Contains(j.String(), text) })
}
