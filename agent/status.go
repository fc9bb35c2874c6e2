package agent

import (
	"context"
	"log/slog"
	"runtime"
	"sync"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/agent/internal/memcap"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/mqtt"
)

// The status crosses the radio, so the less has changed, the longer it waits.
const (
	statusTick         = 500 * time.Millisecond // after a change to the map, the pins or the last error
	statusForCounters  = 2 * time.Second
	statusWhenIdle     = 30 * time.Second // also mends a stale copy that a bridge brought back
	repeatedErrorQuiet = 10 * time.Second
)

type counter int

const (
	queriesAnswered counter = iota
	queriesRefused
	queriesBusy
	updatesApplied
	updatesRefused
	framesApplied
	framesRefused
	gridsApplied
	gridsRefused
	rosRefused
	mapsSetAside
	posesRefused
	posesDropped
	commitsFailed
	cellsLost
	prunings
	pruningsFailed
	counters
)

var counterNames = [counters]string{
	"queries_answered", "queries_refused", "queries_busy", "updates_applied", "updates_refused",
	"frames_applied", "frames_refused", "grids_applied", "grids_refused", "ros_messages_refused", "maps_set_aside",
	"poses_refused", "poses_dropped", "commits_failed", "stores_salvaged", "prunings", "prunings_failed",
}

// report collects what the status tells. It is safe for concurrent use.
type report struct {
	mu sync.Mutex
	figures
	logged [counters]time.Time
}

type figures struct {
	counts                  [counters]uint64
	storeBytes, diskWritten int64
	news
}

type news struct {
	revision  uint64
	pins      int
	pruning   *mqtt.Pruning
	lastError string
}

func (r *report) change(edit func(*figures)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	edit(&r.figures)
}

func (r *report) read() figures {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.figures
}

func (r *report) count(c counter) { r.change(func(f *figures) { f.counts[c]++ }) }

// fail counts an error and keeps it as the last. A flood of one kind is logged now and then,
// unless log is nil.
func (r *report) fail(log *slog.Logger, c counter, what string, err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.counts[c]++
	r.lastError = what + ": " + err.Error()
	if log != nil && time.Since(r.logged[c]) >= repeatedErrorQuiet {
		r.logged[c] = time.Now()
		log.Warn(what, "error", err, counterNames[c], r.counts[c])
	}
}

func (a *Agent) status() mqtt.Status {
	s, f := a.current.Load(), a.report.read()
	status := mqtt.Status{
		Places: s.Held(), StoredPlaces: s.Count(graphstore.Places), Edges: s.Edges(), Pose: a.sharedPose(),
		Rooms: s.Count(graphstore.Rooms), Objects: s.Count(graphstore.Objects),
		Revision: s.Revision(), Frame: a.answerer.Frame, Version: a.config.Version,
		Memory: mqtt.Memory{Cap: max(0, int64(a.config.Memory)), Map: s.HeldBytes()},
		Counters: map[string]uint64{
			"store_bytes": uint64(f.storeBytes), "bytes_written": uint64(f.diskWritten), "goroutines": uint64(runtime.NumGoroutine()),
		},
		Pins: f.pins, Pruning: f.pruning, LastError: f.lastError,
	}
	status.Memory.Resident, status.Memory.Peak = memcap.Usage()
	if status.StoredPlaces > 0 {
		extent := mqtt.Extent(s.Bounds())
		status.Extent = &extent
	}
	for c, n := range f.counts {
		if n > 0 {
			status.Counters[counterNames[c]] = n
		}
	}
	return status
}

func (a *Agent) sharedPose() *r3.Vec {
	if !a.config.SharePose {
		return nil
	}
	return a.here.Load()
}

func (a *Agent) publishStatus(ctx context.Context) {
	ticker := time.NewTicker(statusTick)
	defer ticker.Stop()
	told, toldAt, toldPose := a.report.read(), time.Now(), a.sharedPose()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		now, age := a.report.read(), time.Since(toldAt)
		if now.news != told.news || (now != told || moved(toldPose, a.sharedPose())) && age >= statusForCounters || age >= statusWhenIdle {
			a.session.SetStatus(a.status())
			told, toldAt, toldPose = now, time.Now(), a.sharedPose()
		}
	}
}

func moved(from, to *r3.Vec) bool {
	const metres = 0.1
	return to != nil && (from == nil || geom.Distance(*from, *to) > metres)
}
