package agent

import (
	"context"
	"slices"
	"time"

	"github.com/cairn-robotics/cairn/agent/internal/annotation"
	"github.com/cairn-robotics/cairn/agent/internal/answer"
	"github.com/cairn-robotics/cairn/agent/internal/team"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/diskstore"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/mqtt"
)

// Answerer answers queries from one map as a robot would, without a network.
// It is safe for concurrent use.
type Answerer struct {
	answerer *answer.Answerer
	snapshot *graphstore.Snapshot
	stored   *state
}

// NewAnswerer returns an Answerer for a map. The zero Compression means the defaults.
func NewAnswerer(s *graphstore.Snapshot, c Compression) (*Answerer, error) {
	return newAnswerer(s, new(state), c)
}

// OpenAnswerer returns an Answerer for the map that an agent's data directory
// holds now. The agent may be running.
func OpenAnswerer(dir string, c Compression) (*Answerer, error) {
	s, blobs, err := diskstore.Read(dir)
	if err != nil {
		return nil, err
	}
	const needed = pinsPart | trailsPart | forgottenPart | closuresPart | annotationsPart
	stored := new(state)
	if err := stored.restore(readFrom(blobs), needed); err != nil {
		return nil, err
	}
	// The agent may have stopped before the time of some zones was up.
	notes := stored.annotations.Edit(cells.New(s, nil), annotation.Updates, time.Now(), new(mqtt.Warnings))
	if err := notes.Expire(); err != nil {
		return nil, err
	}
	stored.annotations = notes.Set
	return newAnswerer(s, stored, c)
}

func newAnswerer(s *graphstore.Snapshot, stored *state, c Compression) (*Answerer, error) {
	a, err := answer.Settings(c).Answerer("")
	if err != nil {
		return nil, err
	}
	a.Pruned = stored.prunedRecord(true).Resolve
	a.Annotations = func() *annotation.Set { return &stored.annotations }
	return &Answerer{a, s, stored}, nil
}

// Snapshot returns the map. That of a data directory is under its zones and closures.
func (a *Answerer) Snapshot() *graphstore.Snapshot {
	m, _ := cells.New(a.snapshot, nil).Under(a.stored.annotations.Conditions(), nil) // only a paged map can fail
	return m.Top()
}

// Zones is Agent.Zones, if the map is a data directory's.
func (a *Answerer) Zones() []mqtt.Zone { return a.stored.annotations.List(time.Now()) }

// Pins returns the nodes that were pinned at run time, if the map is a data directory's.
// For one that the mapper has since removed, it returns the place that is there now.
func (a *Answerer) Pins() []graphstore.ID {
	pins := slices.Clone(a.stored.pins)
	for n, pin := range pins {
		if id, err := a.answerer.Node(cells.New(a.snapshot, nil), mqtt.Terminal{ID: pin}); err == nil {
			pins[n] = id
		}
	}
	return pins
}

// Pruned reports whether a data directory has given up a node to its disk budget.
func (a *Answerer) Pruned(id graphstore.ID) bool {
	return a.stored.pruned.Forgotten.Has(id) && a.snapshot.Find(id) == graphstore.None
}

// Answer returns the reply to a query, and its payload in the query's
// encoding. Whatever goes wrong is in the reply; see [mqtt.Reply.Err].
func (a *Answerer) Answer(ctx context.Context, q mqtt.Query) mqtt.Answer {
	result := a.answerer.Answer(ctx, a.snapshot, &q)
	return mqtt.Answer{Reply: result.Reply, Payload: result.Payload}
}

// TeamOptions adjust AskTeam. The zero value means the defaults.
type TeamOptions struct {
	Own       *Answerer     // a map of the asker's own to plan through too
	Tolerance float64       // free points of two maps this close have no wall between them; 0.25 m
	Timeout   time.Duration // for each answer; 3 s
}

// TeamAnswer is a map joined from those of a team.
type TeamAnswer struct {
	*mqtt.Reply
	Received map[string]int   // bytes from each robot
	Silent   map[string]error // why a robot took no part, or not to the end
}

// AskTeam plans routes that may cross the maps of several robots. The query's
// byte budget holds for each robot, and its node budget for the joined map.
// A refusal is an *mqtt.Error. Silent is set even after an error.
func AskTeam(ctx context.Context, client *mqtt.Client, q mqtt.Query, o TeamOptions) (TeamAnswer, error) {
	options := team.Options{Tolerance: o.Tolerance, Timeout: o.Timeout}
	if o.Own != nil {
		options.Own, options.Answerer = o.Own.snapshot, o.Own.answerer
		options.OwnZones = o.Own.Zones()
	}
	result, err := team.Plan(ctx, client, q, options)
	return TeamAnswer{result.Reply, result.Received, result.Silent}, err
}
