package annotation

import (
	"fmt"
	"slices"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/way"
	"github.com/cairn-robotics/cairn/mqtt"
)

const (
	// MaxClosures limits the edges that are closed by a rule.
	MaxClosures = 4096

	// maxPriced limits the edges whose stated cost holds by position. Further costs are stored with their edges.
	maxPriced = 512

	// An update that prices more edges than this is a mapper's, which will state the costs of its new edges itself.
	maxPricedAtOnce = 64
)

// EdgeRule closes an edge or states its cost. It holds for the edge with its ids, and for any that crosses its barrier.
type EdgeRule struct {
	Ends    [2]graphstore.ID `json:"ends"` // the lesser first
	Line    [2]r3.Vec        `json:"line"` // where they were last seen
	Cost    graphstore.Cost  `json:"cost"` // cells.Closed for a closure
	Barrier *Barrier         `json:"barrier,omitempty"`
	Expiry
}

func (r EdgeRule) name() string { return fmt.Sprintf("edge %v-%v", r.Ends[0], r.Ends[1]) }

func (r EdgeRule) condition() *cells.Zone {
	z := cells.NewZone(r.name(), r.Barrier.shape(), r.Barrier.Low, r.Barrier.High)
	z.Cost = r.Cost
	return z
}

// asZone returns a closure as the status lists it.
func (r EdgeRule) asZone(now time.Time) mqtt.Zone {
	return mqtt.Zone{
		Name:    r.name(),
		Area:    r.Barrier.outline(),
		Heights: &[2]float64{r.Barrier.Low, r.Barrier.High},
		Closed:  true,
		Seconds: r.secondsLeft(now),
	}
}

// TakeEdgeRules makes rules of what an update says about edges that the map has, and returns the rest of the update.
// The edges in durations are closed only for so long.
func (e *Edit) TakeEdgeRules(
	u graphstore.Update, durations map[[2]graphstore.ID]time.Duration,
) (graphstore.Update, error) {
	fed := e.mapper != Updates
	pricing := pricesFewEdges(u)
	mayAddRules := len(durations) > 0 || pricing || fed
	if len(e.Rules) == 0 && !mayAddRules {
		return u, nil
	}
	named := cells.IDs(graphstore.Update{RemoveEdges: u.RemoveEdges, Edges: u.Edges})
	s, err := e.m.Lookup(slices.Collect(named)...)
	if err != nil {
		return u, err
	}
	t := takeover{Edit: e, s: s, rules: map[[2]graphstore.ID]*EdgeRule{}}
	u.RemoveEdges = slices.DeleteFunc(slices.Clone(u.RemoveEdges), func(ends [2]graphstore.ID) bool {
		key := cells.EdgeKey(ends[0], ends[1])
		return t.remove(key, durations[key])
	})
	u.Edges = slices.DeleteFunc(slices.Clone(u.Edges), func(edge graphstore.Edge) bool {
		return t.restate(edge, pricing, len(u.Nodes) == 0)
	})
	return u, t.finish()
}

// pricesFewEdges reports whether an update looks like a person's word on costs, and not like a mapper's.
func pricesFewEdges(u graphstore.Update) bool {
	priced := 0
	for _, edge := range u.Edges {
		if edge.Cost != 0 {
			priced++
		}
	}
	addsPlaces := slices.ContainsFunc(u.Nodes, func(n graphstore.Node) bool { return n.Layer == graphstore.Places })
	return 0 < priced && priced <= maxPricedAtOnce && !addsPlaces
}

// takeover collects the rules that one update makes and ends.
type takeover struct {
	*Edit
	s      *graphstore.Snapshot           // has the ends of the update's edges
	rules  map[[2]graphstore.ID]*EdgeRule // the last word on each edge; nil ends its rule
	order  [][2]graphstore.ID
	priced int
	opened [][2]r3.Vec // the lines of the edges that the update speaks for
}

func (t *takeover) say(key [2]graphstore.ID, rule *EdgeRule) {
	if _, said := t.rules[key]; !said {
		t.order = append(t.order, key)
	}
	t.rules[key] = rule
}

// remove notes the removal of an edge. It reports whether a rule does that, so that the map keeps the edge.
func (t *takeover) remove(key [2]graphstore.ID, d time.Duration) bool {
	// A mapper that sends updates removes an edge for good. A feed would only draw it again.
	if d == 0 && t.mapper == Updates {
		t.say(key, nil)
		return false
	}
	rule, known := t.ruleFor(key, cells.Closed)
	if known {
		rule.Expiry = expiryAfter(d, t.now)
		t.say(key, &rule)
	}
	return known
}

// restate notes an edge that an update sends. It reports whether a rule does all that the update means by it.
func (t *takeover) restate(edge graphstore.Edge, pricing, onlyEdges bool) bool {
	key := cells.EdgeKey(edge.A, edge.B)
	fed := t.mapper != Updates
	rule, known := t.ruleFor(key, edge.Cost)
	t.say(key, nil)
	if !known {
		return false
	}
	inMap := hasPlainEdge(t.s, key)
	if inMap && onlyEdges {
		t.opened = append(t.opened, rule.Line)
	}
	if edge.Cost != 0 && (pricing || fed) && t.mayPrice(key) {
		t.say(key, &rule)
		return fed || !inMap && !t.hasBothEnds(key)
	}
	// Whether a fed map has the edge is for its feed to say: the door may be shut by now.
	endsRule := edge.Cost == 0 && (t.ruleAt(key) >= 0 || t.isBarred(rule.Line))
	return endsRule && (fed || !t.hasBothEnds(key))
}

func (t *takeover) hasBothEnds(key [2]graphstore.ID) bool { return t.m.Has(key[0]) && t.m.Has(key[1]) }

func (t *takeover) mayPrice(key [2]graphstore.ID) bool {
	if t.ruleAt(key) >= 0 {
		return true
	}
	t.priced++
	if len(t.Rules)-t.closures()+t.priced > maxPriced {
		t.warnings.Add("the cost of %v-%v goes with that edge, since %d costs hold by position already",
			key[0], key[1], maxPriced)
		return false
	}
	return true
}

// ruleFor returns a rule with a cost for an edge that the map has, or that has had a rule since before it went.
func (t *takeover) ruleFor(key [2]graphstore.ID, cost graphstore.Cost) (rule EdgeRule, known bool) {
	rule = EdgeRule{Ends: key, Cost: cost}
	if hasPlainEdge(t.s, key) {
		rule.Line = [2]r3.Vec{t.s.Pos(t.s.Find(key[0])), t.s.Pos(t.s.Find(key[1]))}
		return rule, true
	}
	if n := t.ruleAt(key); n >= 0 {
		rule.Line, rule.Barrier = t.Rules[n].Line, t.Rules[n].Barrier
		return rule, true
	}
	return rule, false
}

// finish replaces the rules that the update spoke of, and fits the barriers of the new ones.
func (t *takeover) finish() error {
	spokenOf := func(r EdgeRule) bool {
		_, said := t.rules[r.Ends]
		return said
	}
	var ended [][2]r3.Vec
	t.Rules = slices.DeleteFunc(t.Rules, func(r EdgeRule) bool {
		if spokenOf(r) {
			ended = append(ended, r.Line)
		}
		return spokenOf(r)
	})
	// Speaking for an edge also ends the rule of one that it has replaced, whose ids nobody can know any more.
	for _, r := range slices.Clone(t.Rules) {
		if !r.Barrier.crossesAny(t.opened) {
			continue
		}
		ends, err := t.m.Lookup(r.Ends[:]...)
		if err != nil {
			return err
		}
		if !hasPlainEdge(ends, r.Ends) {
			n := t.ruleAt(r.Ends)
			t.Rules = slices.Delete(t.Rules, n, n+1)
			ended = append(ended, r.Line)
		}
	}
	for _, key := range t.order {
		if rule := t.rules[key]; rule != nil {
			t.Rules = append(t.Rules, *rule)
			t.changeRoutes()
		}
	}
	if len(ended) > 0 {
		t.changeRoutes()
	}
	if err := t.checkClosureLimit(); err != nil {
		return err
	}
	changed := slices.Concat(ended, t.opened)
	return t.fitBarriers(func(r EdgeRule) bool { return spokenOf(r) || r.Barrier.crossesAny(changed) })
}

// hasPlainEdge reports whether two places are joined by an edge, other than a leg that lists pruned places.
func hasPlainEdge(s *graphstore.Snapshot, ends [2]graphstore.ID) bool {
	from := s.Find(ends[0])
	k, found := s.ArcTo(from, s.Find(ends[1]))
	return found && s.Layer(from) == graphstore.Places && !way.ListsPlaces(s.ArcEdge(from, k))
}

// HasRule reports whether the edge between two places is closed or priced.
func (s *Set) HasRule(a, b graphstore.ID) bool { return s.ruleAt(cells.EdgeKey(a, b)) >= 0 }

func (s *Set) ruleAt(key [2]graphstore.ID) int {
	return slices.IndexFunc(s.Rules, func(r EdgeRule) bool { return r.Ends == key })
}

func (s *Set) closures() (count int) {
	for _, r := range s.Rules {
		if r.Cost == cells.Closed {
			count++
		}
	}
	return count
}

func (s *Set) checkClosureLimit() error {
	if closures := s.closures(); closures > MaxClosures {
		return fmt.Errorf("%d edges would be closed, over the limit of %d", closures, MaxClosures)
	}
	return nil
}

// isBarred reports whether some rule's barrier crosses a line.
func (s *Set) isBarred(line [2]r3.Vec) bool {
	return slices.ContainsFunc(s.Rules, func(r EdgeRule) bool { return r.Barrier.crosses(line) })
}

// dropRules ends some rules. The barriers of others then shrink, so that they do not keep those edges closed.
func (e *Edit) dropRules(ended func(EdgeRule) bool) error {
	var opened [][2]r3.Vec
	for _, r := range e.Rules {
		if ended(r) {
			opened = append(opened, r.Line)
		}
	}
	if len(opened) == 0 {
		return nil
	}
	e.Rules = slices.DeleteFunc(e.Rules, ended)
	e.changeRoutes()
	return e.fitBarriers(func(r EdgeRule) bool { return r.Barrier.crossesAny(opened) })
}

// fitBarriers gives some rules a new barrier. One whose edge has gone keeps the barrier that it has.
func (e *Edit) fitBarriers(wanted func(EdgeRule) bool) error {
	costs := make(map[[2]graphstore.ID]graphstore.Cost, len(e.Rules))
	for _, r := range e.Rules {
		costs[r.Ends] = r.Cost
	}
	var s *graphstore.Snapshot
	var centre r3.Vec
	for n, r := range e.Rules {
		if !wanted(r) {
			continue
		}
		// Edges that are closed together mostly lie together, so one submap serves many.
		const reuseMetres = 4
		if s == nil || geom.Distance(centre, r.Line[0]) > reuseMetres {
			var err error
			centre = r.Line[0]
			if s, err = e.m.Around(centre, reuseMetres+surveyMetres); err != nil {
				return err
			}
		}
		if hasPlainEdge(s, r.Ends) {
			mayCross := func(other [2]graphstore.ID) bool { return costs[other] == r.Cost }
			e.Rules[n].Barrier = barrierAcross(s, r.Line, mayCross)
			e.changeRoutes()
		}
	}
	return nil
}
