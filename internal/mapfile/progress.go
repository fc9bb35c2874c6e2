package mapfile

import (
	"fmt"
	"io"
	"os"
	"time"

	"golang.org/x/term"
)

const (
	quietFor = 500 * time.Millisecond // a short job shows nothing
	interval = 100 * time.Millisecond // between two rewrites of the line
)

// meter rewrites one line of a terminal. A nil meter shows nothing. It is not
// safe for concurrent use.
type meter struct {
	terminal io.Writer
	job      string
	next     time.Time // nothing is shown before it
	shown    bool
}

// startMeter returns a meter for a job, or nil if terminal is nil.
func startMeter(terminal io.Writer, job string) *meter {
	if terminal == nil {
		return nil
	}
	return &meter{terminal: terminal, job: job, next: time.Now().Add(quietFor)}
}

// Set reports the part of the job that is done, from 0 to 1.
func (m *meter) Set(done float64) { m.show("%.0f%%", 100*done) }

func (m *meter) show(format string, figure float64) {
	if m == nil || time.Now().Before(m.next) {
		return
	}
	m.next = time.Now().Add(interval)
	m.shown = true
	fmt.Fprintf(m.terminal, "\r%s "+format+"\x1b[K", m.job, figure)
}

// Stop clears the line.
func (m *meter) Stop() {
	if m != nil && m.shown {
		fmt.Fprint(m.terminal, "\r\x1b[K")
	}
}

// Reader returns r, reporting what is read of size bytes, or of an unknown size if that is 0.
func (m *meter) Reader(r io.Reader, size int64) io.Reader {
	return &reader{r: r, meter: m, size: size}
}

type reader struct {
	r          io.Reader
	meter      *meter
	read, size int64
}

func (r *reader) Read(p []byte) (int, error) {
	n, err := r.r.Read(p)
	r.read += int64(n)
	if r.size > 0 {
		r.meter.Set(float64(r.read) / float64(r.size))
	} else {
		r.meter.show("%.0f MB", float64(r.read)/1e6)
	}
	return n, err
}

// Terminal returns standard error if someone is watching it, or else nil.
func Terminal() io.Writer {
	if term.IsTerminal(int(os.Stderr.Fd())) {
		return os.Stderr
	}
	return nil
}

// While runs work, and meanwhile shows the seconds that it has taken.
// It suits a job that cannot say how far it is.
func While(terminal io.Writer, job string, work func()) {
	m := startMeter(terminal, job)
	defer m.Stop()
	started := time.Now()
	done := make(chan struct{})
	go func() {
		defer close(done)
		work()
	}()
	for {
		select {
		case <-done:
			return
		case <-time.After(interval):
			m.show("%.1f s", time.Since(started).Seconds())
		}
	}
}
