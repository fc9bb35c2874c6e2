package greedy

import (
	"fmt"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy/internal/task"
	"github.com/cairn-robotics/cairn/internal/way"
)

// Algorithm names a way to compress.
type Algorithm string

// The algorithms.
const (
	Waypoint Algorithm = "waypoint" // the places where routes turn, joined by legs
	BUD      Algorithm = "bud"      // D-Lite's bottom-up abstraction
	TOD      Algorithm = "tod"      // D-Lite's top-down expansion
)

// MaxTerminals limits the sources of a request, and its targets.
const MaxTerminals = task.MaxTerminals

// Request asks for the ways from every source to every target.
type Request struct {
	// Sources and Targets are places. None stands for a terminal that was not
	// matched; its pairs have no route.
	Sources, Targets []graphstore.Index

	// From and To may give the terminal that each source and target was matched
	// from. A position then moves to whichever place in its sight adds least to
	// the trips, if the map is flat and has clearances.
	From, To []Terminal

	Algorithm Algorithm // empty means Waypoint
	MaxNodes  int       // 0 means no limit
	MaxBytes  int       // 0 means no limit

	// Sight is how many metres the asker sees, as a hint for Waypoint. 0 means any.
	Sight float64
	// ByShape has no effect.
	//
	// Deprecated: Waypoint always test-drives.
	ByShape bool
	// Ground is for the agent, which gives Waypoint a snapshot of only the routes through a
	// paged map. The test drives then read the rest from here. Other callers leave it nil.
	Ground way.Ground

	// Size returns the bytes that a map takes once encoded. MaxBytes needs it.
	Size func(*Map) int
}

// Map is a compressed map.
type Map struct {
	Nodes []graphstore.Node
	Edges []Edge

	// Sources and Targets give the place of each terminal of the request, or 0.
	// A terminal none of whose pairs has a route may be missing from Nodes.
	Sources, Targets []graphstore.ID

	// Unrouted lists the pairs without a route, as positions in Sources and Targets.
	Unrouted [][2]int
}

// Edge joins the nodes at two positions in Map.Nodes.
type Edge struct {
	A, B int
	Cost graphstore.Cost
}

var (
	// ErrBadRequest is wrapped by the error for a request that no map could answer.
	ErrBadRequest = task.ErrBadRequest

	// ErrNoRoute is returned when no source is connected to any target.
	ErrNoRoute = task.ErrNoRoute
)

// BudgetError is returned when not even the coarsest map fits the budget.
// A request with the budgets that it names succeeds.
type BudgetError struct {
	Nodes int
	Bytes int // 0 if the request had no byte budget
}

func (e *BudgetError) Error() string {
	if e.Bytes == 0 {
		return fmt.Sprintf("the budget is too small: %d nodes would do", e.Nodes)
	}
	return fmt.Sprintf("the budget is too small: %d nodes and %d bytes would do", e.Nodes, e.Bytes)
}

func (r Request) validate(s *graphstore.Snapshot) error {
	most := max(len(r.Sources), len(r.Targets))
	switch {
	case len(r.Sources) == 0 || len(r.Targets) == 0:
		return fmt.Errorf("%w: it needs a source and a target", ErrBadRequest)
	case most > MaxTerminals:
		return fmt.Errorf("%w: %d sources or targets are over the limit of %d", ErrBadRequest, most, MaxTerminals)
	case r.MaxNodes < 0 || r.MaxBytes < 0:
		return fmt.Errorf("%w: a budget is negative", ErrBadRequest)
	case r.From != nil && len(r.From) != len(r.Sources), r.To != nil && len(r.To) != len(r.Targets):
		return fmt.Errorf("%w: From and To do not go with Sources and Targets", ErrBadRequest)
	case !(r.Sight >= 0):
		return fmt.Errorf("%w: the sight %g is not a distance", ErrBadRequest, r.Sight)
	case r.MaxBytes > 0 && r.Size == nil:
		return fmt.Errorf("%w: MaxBytes needs Size", ErrBadRequest)
	}
	for _, terminals := range [][]graphstore.Index{r.Sources, r.Targets} {
		for _, i := range terminals {
			unmatched := i == graphstore.None
			if i < 0 || !unmatched && s.Layer(i) != graphstore.Places {
				return fmt.Errorf("%w: the index %d is not a place's", ErrBadRequest, i)
			}
		}
	}
	return nil
}

// tooSmall returns the error for a request that the smallest map does not fit.
func (r Request) tooSmall(smallest *Map) error {
	err := &BudgetError{Nodes: len(smallest.Nodes)}
	if r.MaxBytes > 0 {
		err.Bytes = r.Size(smallest)
	}
	return err
}

func (r Request) task(s *graphstore.Snapshot) task.Task {
	return task.Task{
		Sources:  r.Sources,
		Targets:  r.Targets,
		MaxNodes: r.MaxNodes,
		MaxBytes: r.MaxBytes,
		Sight:    r.Sight,
		Ground:   r.Ground,
		Size:     func(m *task.Map) int { return r.Size(r.mapOf(s, m)) },
	}
}

// mapOf adds the request's terminals to what an algorithm gave.
func (r Request) mapOf(s *graphstore.Snapshot, m *task.Map) *Map {
	ids := func(places []graphstore.Index) []graphstore.ID {
		ids := make([]graphstore.ID, len(places))
		for n, i := range places {
			ids[n] = s.ID(i)
		}
		return ids
	}
	edges := make([]Edge, len(m.Edges))
	for n, e := range m.Edges {
		edges[n] = Edge(e)
	}
	return &Map{Nodes: m.Nodes, Edges: edges, Unrouted: m.Unrouted, Sources: ids(r.Sources), Targets: ids(r.Targets)}
}
