package agent

import (
	"log/slog"
	"sync"
	"time"

	"github.com/cairn-robotics/cairn/agent/internal/aligner"
	"github.com/cairn-robotics/cairn/mqtt"
)

// repeatedErrorQuiet is the least time between two lines in the log about one kind of error.
const repeatedErrorQuiet = 10 * time.Second

// counter is a kind of event that the status counts.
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
	mapsRecalled
	recallsRevoked
	recallsFailed
	posesRefused
	posesDropped
	commitsFailed
	cellsLost
	cellsUnread
	prunings
	pruningsFailed
	copiesFailed
	alignmentsFound
	alignmentsWithdrawn
	alignmentsFailed
	counters
)

var counterNames = [counters]string{
	queriesAnswered: "queries_answered",
	queriesRefused:  "queries_refused",
	queriesBusy:     "queries_busy",
	updatesApplied:  "updates_applied",
	updatesRefused:  "updates_refused",
	framesApplied:   "frames_applied",
	framesRefused:   "frames_refused",
	gridsApplied:    "grids_applied",
	gridsRefused:    "grids_refused",
	rosRefused:      "ros_messages_refused",
	mapsSetAside:    "maps_set_aside",
	mapsRecalled:    "maps_recalled",
	recallsRevoked:  "recalls_revoked",
	recallsFailed:   "recalls_failed",
	posesRefused:    "poses_refused",
	posesDropped:    "poses_dropped",
	commitsFailed:   "commits_failed",
	cellsLost:       "stores_salvaged",
	cellsUnread:     "cells_unread",
	prunings:        "prunings",
	pruningsFailed:  "prunings_failed",

	copiesFailed:        "grid_copies_failed",
	alignmentsFound:     "alignments_found",
	alignmentsWithdrawn: "alignments_withdrawn",
	alignmentsFailed:    "alignments_failed",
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

// news is the part of the figures that teammates must hear of at once.
type news struct {
	revision  uint64
	pins      int
	pruning   *mqtt.Pruning
	adrift    *[]string
	lastError string
	alignment *aligner.Record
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
