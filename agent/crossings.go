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

	// longestZonesCommit is how long the ack of some zones may wait for the map to be prepared under them.
	longestZonesCommit = 850 * time.Millisecond

	// Crossings are saved once one in so many is new. Ranking fewer again after a restart is quick, and saving
	// each would wear an SD card.
	saveCrossingsOneIn = 8

	// crossingsDiskShare divides --disk to give the most that crossings may take from the map.
	crossingsDiskShare = 8
)

// preparing is how far the writer has got with what makes queries on a paged map quick. None of it changes a reply.
type preparing struct {
	lastSeen     weak.Pointer[cells.Map] // at the last upkeep
	done         weak.Pointer[cells.Map]
	zonesChanged bool // and the map is yet to be prepared under them
}

// prepareAtStart readies the map for its first queries.
func (w *writer) prepareAtStart(ctx context.Context) {
	w.current.Load().UseCrossings(w.state.crossings)
	w.prepareAndKeep(ctx, longestStartUpPreparing)
	w.commitOrLog()
}

// prepareIfAtRest goes on preparing a map that has not changed since the last upkeep.
func (w *writer) prepareIfAtRest(ctx context.Context) {
	m := weak.Make(w.current.Load())
	atRest := m == w.preparing.lastSeen
	w.preparing.lastSeen = m
	if atRest && m != w.preparing.done && !w.pending() {
		w.prepareAndKeep(ctx, upkeepInterval)
	}
}

// prepareBeforeAck spends what time a commit has left on the zones that it has just shown to queries, if any.
func (w *writer) prepareBeforeAck(commitStarted time.Time) {
	if w.preparing.zonesChanged {
		w.prepare(context.Background(), commitStarted.Add(longestZonesCommit))
	}
}

// prepareAfterAck goes on from there at once, since queries are slow until the map is prepared under its zones.
func (w *writer) prepareAfterAck(ctx context.Context) {
	if w.preparing.zonesChanged && !w.pending() {
		w.preparing.zonesChanged = false
		w.prepareAndKeep(ctx, 2*upkeepInterval)
	}
}

// prepare works until a deadline, and gives way to any change that comes. It reports whether it has finished.
func (w *writer) prepare(ctx context.Context, deadline time.Time) (done bool) {
	m := w.current.Load()
	bytes := m.PrepareBytes()
	if bytes == 0 {
		return false
	}
	release, granted := w.budget.TryAcquire(memcap.Claim{Working: bytes})
	if !granted {
		return false
	}
	defer release()
	pause := func() bool { return len(w.changes) > 0 || time.Now().After(deadline) }
	done, err := m.Prepare(ctx, answer.Ranker(m), pause)
	if err != nil { // A query that needs a cell that cannot be read reports it.
		w.preparing.done = weak.Make(m)
	}
	return done
}

// prepareAndKeep prepares for at most some time. Once that is done, it stages the crossings if they are worth saving.
func (w *writer) prepareAndKeep(ctx context.Context, most time.Duration) {
	if !w.prepare(ctx, time.Now().Add(most)) {
		return
	}
	m := w.current.Load()
	w.preparing.done = weak.Make(m)

	crossings := m.Crossings()
	unsaved := crossings.CountMissingFrom(w.state.crossings)
	outdated := w.state.crossings.CountMissingFrom(crossings)
	worthSaving := saveCrossingsOneIn*max(unsaved, outdated) > crossings.Len()
	if worthSaving && crossings.Bytes() <= w.diskBytes()/crossingsDiskShare {
		w.state.crossings = crossings
		w.batch.unsaved |= crossingsPart
	}
}
