package main

import (
	"context"
	"fmt"
	"iter"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/mqtt"
)

const (
	stepPlaces    = 300 // at least, in whole rooms and corridors
	revisitPlaces = 200

	// The first four say how many steps lie between two events of a kind.
	revisitEvery = 3
	closureEvery = 8
	nameEvery    = 100
	pinEvery     = 230

	closureMoves = 3 // a loop closure moves the places of this many steps
)

// journey counts what the robot has done.
type journey struct {
	updates, revisits, closures int
	slowestAck                  time.Duration
	mostWorkForAck              time.Duration // of the whole agent's processor time, while one ack was awaited
	largestStore                int64         // in bytes, after any update
}

// mapper is a robot's mapper, which holds the whole map. It ignores the agent's warnings, so it never
// sends ground again because that was pruned.
type mapper struct {
	journey
	client   *mqtt.Client
	rng      *rand.Rand
	truth    atomic.Pointer[graphstore.Snapshot] // as acknowledged
	revision uint64                              // the agent's, at the last update
	agent    process
	pieces   int
	seconds  float64 // the simulated clock
	recent   [closureMoves][]graphstore.Node
	named    []graphstore.ID // the place of "station n" at n
	pinned   []graphstore.ID
	merged   map[graphstore.ID]graphstore.ID
}

func newMapper(client *mqtt.Client, agent process, seed uint64) *mapper {
	m := &mapper{client: client, agent: agent, rng: rand.New(rand.NewPCG(seed, 1))}
	m.merged = map[graphstore.ID]graphstore.ID{}
	m.truth.Store(&graphstore.Snapshot{})
	return m
}

func anyPlace(s *graphstore.Snapshot, rng *rand.Rand) graphstore.Index {
	for {
		i := graphstore.Index(rng.IntN(s.Slots()))
		if s.Layer(i) == graphstore.Places {
			return i
		}
	}
}

// steps joins the pieces of a building into updates.
func steps(o sim.Options) iter.Seq[graphstore.Update] {
	return func(yield func(graphstore.Update) bool) {
		var u graphstore.Update
		for piece := range sim.Explore(o) {
			if len(u.Nodes) >= stepPlaces {
				if !yield(u) {
					return
				}
				u = graphstore.Update{}
			}
			u.Nodes = append(u.Nodes, piece.Nodes...)
			u.Edges = append(u.Edges, piece.Edges...)
		}
		yield(u)
	}
}

func stationName(n int) string { return fmt.Sprint("station ", n) }

// heirOf returns the id that a place has now, after any merges.
func (m *mapper) heirOf(place graphstore.ID) graphstore.ID {
	for m.merged[place] != 0 {
		place = m.merged[place]
	}
	return place
}

// step explores a few rooms, and now and then goes back or closes a loop.
func (m *mapper) step(ctx context.Context, piece graphstore.Update) error {
	for n := range piece.Edges {
		for _, end := range []*graphstore.ID{&piece.Edges[n].A, &piece.Edges[n].B} {
			*end = m.heirOf(*end)
		}
	}
	first := slices.IndexFunc(piece.Nodes, func(n graphstore.Node) bool { return n.Layer == graphstore.Places })
	if m.pieces%nameEvery == 0 {
		piece.Nodes[first].Name = stationName(len(m.named))
		m.named = append(m.named, piece.Nodes[first].ID)
	}
	if err := m.send(ctx, piece); err != nil {
		return err
	}
	if m.pieces%pinEvery == pinEvery/2 {
		m.pinned = append(m.pinned, piece.Nodes[first].ID)
		if _, err := m.client.Pin(ctx, robotName, mqtt.Pin{Pin: m.pinned}); err != nil {
			return fmt.Errorf("pinning: %w", err)
		}
	}
	m.pieces++
	m.recent[m.pieces%closureMoves] = piece.Nodes
	s := m.truth.Load()
	_, path := around(s, s.Find(piece.Nodes[first].ID))
	if err := m.drive(ctx, path); err != nil {
		return err
	}
	if m.pieces%revisitEvery == 0 {
		if err := m.revisit(ctx); err != nil {
			return err
		}
	}
	if m.pieces%closureEvery == 0 {
		return m.closeLoop(ctx)
	}
	return nil
}

func (m *mapper) send(ctx context.Context, u graphstore.Update) error {
	next, err := m.truth.Load().Apply(u)
	if err != nil {
		return err
	}
	m.updates++
	message := mqtt.UpdateOf(u)
	message.Boot, message.Seq = robotName, uint64(m.updates)
	sent, workBefore := time.Now(), m.agent.processorTime()
	ack, err := m.client.SendUpdate(ctx, robotName, message)
	m.slowestAck = max(m.slowestAck, time.Since(sent))
	m.mostWorkForAck = max(m.mostWorkForAck, m.agent.processorTime()-workBefore)
	m.largestStore = max(m.largestStore, m.agent.storeBytes())
	if err != nil {
		return fmt.Errorf("update %d: %w", m.updates, err)
	}
	m.revision = ack.Revision
	m.truth.Store(next)
	return nil
}

// around returns the places fewest edges from one, and the path from the last of them to it.
func around(s *graphstore.Snapshot, centre graphstore.Index) (places, path []graphstore.Index) {
	places = []graphstore.Index{centre}
	previous := map[graphstore.Index]graphstore.Index{centre: graphstore.None}
	for n := 0; n < len(places) && len(places) < revisitPlaces; n++ {
		for _, arc := range s.Arcs(places[n]) {
			if _, seen := previous[arc.To]; !seen {
				previous[arc.To] = places[n]
				places = append(places, arc.To)
			}
		}
	}
	for i := places[len(places)-1]; i != graphstore.None; i = previous[i] {
		path = append(path, i)
	}
	return places, path
}

func (m *mapper) drive(ctx context.Context, path []graphstore.Index) error {
	const pause = 3 // seconds, so that the leap to the next path is a gap
	motion := sim.Motion{Start: m.seconds + pause, Speed: 1, Interval: 0.5}
	for _, pose := range sim.Walk(m.truth.Load(), path, motion) {
		if err := m.client.Pose(ctx, robotName, mqtt.Pose(pose)); err != nil {
			return err
		}
		m.seconds = pose.Time
	}
	return nil
}

// revisit drives somewhere that was seen before, and reports it all again.
func (m *mapper) revisit(ctx context.Context) error {
	m.revisits++
	s := m.truth.Load()
	places, path := around(s, anyPlace(s, m.rng))
	if err := m.drive(ctx, path); err != nil {
		return err
	}
	return m.send(ctx, report(s, places))
}

// report returns an update that sends some places and their edges again.
func report(s *graphstore.Snapshot, places []graphstore.Index) (u graphstore.Update) {
	for _, i := range places {
		u.Nodes = append(u.Nodes, s.At(i))
		for k := range s.Arcs(i) {
			u.Edges = append(u.Edges, s.ArcEdge(i, k))
		}
	}
	return u
}

// closeLoop shifts what was lately explored, and merges an old place into a new one.
func (m *mapper) closeLoop(ctx context.Context) error {
	m.closures++
	s := m.truth.Load()
	old := anyPlace(s, m.rng)
	heir := s.At(old)
	heir.ID = graphstore.NewID('m', uint64(m.closures))
	m.merged[s.ID(old)] = heir.ID
	u := graphstore.Update{RemoveNodes: []graphstore.ID{s.ID(old)}, Nodes: []graphstore.Node{heir}}
	for _, arc := range s.Arcs(old) {
		u.Edges = append(u.Edges, graphstore.Edge{A: heir.ID, B: s.ID(arc.To)})
	}
	shift := r3.Vec{X: (m.rng.Float64() - 0.5) / 5, Y: (m.rng.Float64() - 0.5) / 5}
	for _, n := range slices.Concat(m.recent[:]...) {
		if i := s.Find(n.ID); i != old && s.Layer(i) == graphstore.Places {
			n.Pos = r3.Add(s.Pos(i), shift)
			u.Nodes = append(u.Nodes, n)
		}
	}
	return m.send(ctx, u)
}
