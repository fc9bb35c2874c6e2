package agent

import (
	"context"
	"time"
	"weak"

	"github.com/cairn-robotics/cairn/agent/internal/answer"
	"github.com/cairn-robotics/cairn/agent/internal/memcap"
	"github.com/cairn-robotics/cairn/internal/cells"
)

const (
	// longestStartUpPreparing is how long a start may wait for crossings that the store lacks. The rest follow later.
	longestStartUpPreparing = 30 * time.Second

	// Crossings are saved once one in so many is new. Ranking fewer again after a restart is quick, and saving
	// each would wear an SD card.
	saveCrossingsOneIn = 8

	// crossingsDiskShare divides --disk to give the most that crossings may take from the map.
	crossingsDiskShare = 8
)

// preparing is how far the writer has got with what makes queries on a paged map quick. None of it changes a reply.
type preparing struct {
	lastSeen weak.Pointer[cells.Map] // at the last upkeep
	done     weak.Pointer[cells.Map]
}

// prepareAtStart readies the map for its first queries.
func (w *writer) prepareAtStart(ctx context.Context) {
	w.current.Load().UseCrossings(w.state.crossings)
	w.prepare(ctx, longestStartUpPreparing)
	w.commitOrLog()
}

// prepareIfAtRest goes on preparing a map that has not changed since the last upkeep.
func (w *writer) prepareIfAtRest(ctx context.Context) {
	m := weak.Make(w.current.Load())
	atRest := m == w.preparing.lastSeen
	w.preparing.lastSeen = m
	if atRest && m != w.preparing.done && !w.pending() {
		w.prepare(ctx, upkeepInterval)
	}
}

// prepare works for at most some time, and gives way to any change that comes.
func (w *writer) prepare(ctx context.Context, most time.Duration) {
	m := w.current.Load()
	bytes := m.PrepareBytes()
	if bytes == 0 {
		return
	}
	release, granted := w.budget.TryAcquire(memcap.Claim{Working: bytes})
	if !granted {
		return
	}
	defer release()
	deadline := time.Now().Add(most)
	pause := func() bool { return len(w.changes) > 0 || time.Now().After(deadline) }
	done, err := m.Prepare(ctx, answer.Ranker(m), pause)
	if done || err != nil { // A query that needs a cell that cannot be read reports it.
		w.preparing.done = weak.Make(m)
	}

	crossings := m.Crossings()
	unsaved := crossings.CountMissingFrom(w.state.crossings)
	outdated := w.state.crossings.CountMissingFrom(crossings)
	worthSaving := saveCrossingsOneIn*max(unsaved, outdated) > crossings.Len()
	if done && worthSaving && crossings.Bytes() <= w.diskBytes()/crossingsDiskShare {
		w.state.crossings = crossings
		w.batch.unsaved |= crossingsPart
	}
}
