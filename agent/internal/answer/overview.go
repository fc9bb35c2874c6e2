package answer

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/mqtt"
)

const (
	defaultOverviewBytes = 16 << 10
	mostOverviewNodes    = 8192
	overviewBytes        = 4 << 20 // the memory that one takes
	storeyMetres         = 3
)

// square is a part of a storey, counted in sides from the origin.
type square struct{ x, y, z int32 }

// sketch stands for a map by one place for each square, and an edge wherever two squares are joined.
type sketch struct {
	side   float64
	places map[square]graphstore.Node
	joined map[[2]square]float64 // the greatest ratio of cost to length
}

func (k *sketch) square(p r3.Vec) square {
	return square{int32(math.Floor(p.X / k.side)), int32(math.Floor(p.Y / k.side)), int32(math.Floor(p.Z/storeyMetres + 0.2))}
}

// add notes an edge, or with a place twice that place. A square keeps the place nearest to its middle.
func (k *sketch) add(a, b graphstore.Node, cost graphstore.Cost) {
	from, to := k.square(a.Pos), k.square(b.Pos)
	if from != to {
		if slices.Compare([]int32{from.x, from.y, from.z}, []int32{to.x, to.y, to.z}) > 0 {
			from, to = to, from
		}
		k.joined[[2]square{from, to}] = max(k.joined[[2]square{from, to}], float64(cost)/float64(max(1, graphstore.Distance(a.Pos, b.Pos))))
	} else if a.ID == b.ID {
		middle := r3.Vec{X: (float64(from.x) + 0.5) * k.side, Y: (float64(from.y) + 0.5) * k.side}
		old, has := k.places[from]
		if !has || cmp.Or(cmp.Compare(geom.PlanarSquared(a.Pos, middle), geom.PlanarSquared(old.Pos, middle)), cmp.Compare(a.ID, old.ID)) < 0 {
			k.places[from] = graphstore.Node{ID: a.ID, Layer: a.Layer, Pos: a.Pos}
		}
	}
}

func newSketch(side float64) *sketch {
	return &sketch{side, map[square]graphstore.Node{}, map[[2]square]float64{}}
}

func (k *sketch) toMap(landmarks *greedy.Map) *greedy.Map {
	m, slots := &greedy.Map{Nodes: slices.Clone(landmarks.Nodes), Targets: landmarks.Targets}, map[square]int{}
	for at, n := range k.places {
		if slots[at] = slices.IndexFunc(landmarks.Nodes, func(l graphstore.Node) bool { return l.ID == n.ID }); slots[at] < 0 {
			slots[at], m.Nodes = len(m.Nodes), append(m.Nodes, n)
		}
	}
	for ends, factor := range k.joined {
		a, b := slots[ends[0]], slots[ends[1]]
		m.Edges = append(m.Edges, greedy.Edge{A: a, B: b, Cost: graphstore.CostOf(factor * geom.Distance(m.Nodes[a].Pos, m.Nodes[b].Pos))})
	}
	return m
}

// landmarks returns up to so many nodes that a person looks for: pins, which are the targets, names, and rooms if all fit.
func (j *job) landmarks(most int) (*greedy.Map, error) {
	var pins []graphstore.ID
	if j.Pins != nil {
		pins = j.Pins()
	}
	m, most := new(greedy.Map), min(most, mqtt.MaxTerminals)
	add := func(n graphstore.Node) bool {
		room := len(m.Nodes) < most && !slices.ContainsFunc(m.Nodes, func(old graphstore.Node) bool { return old.ID == n.ID })
		if room {
			m.Nodes = append(m.Nodes, n)
		}
		return room
	}
	s, err := j.m.Lookup(pins...)
	for _, id := range pins {
		if err == nil && s.Find(id) != graphstore.None && add(s.At(s.Find(id))) {
			m.Targets = append(m.Targets, id)
		}
	}
	for _, label := range [...]string{graphstore.SpotLabel, graphstore.RoomLabel} {
		if err == nil {
			s, err = j.m.Named(label)
		}
		if err != nil {
			return nil, err
		}
		for _, i := range s.InLayer(graphstore.Objects) {
			if s.At(i).IsMarker() {
				add(s.At(i))
			}
		}
	}
	if len(m.Nodes)+s.Count(graphstore.Rooms) <= most {
		for _, i := range s.InLayer(graphstore.Rooms) {
			add(s.At(i))
		}
	}
	return m, nil
}

// overview answers with the finest sketch that fits. Its edges are straight lines that nobody drove.
func (j *job) overview(ctx context.Context) (*mqtt.Reply, error) {
	const finestMetres, bytesPerNode = 0.5, 8
	budget := min(cmp.Or(j.q.ByteBudget(), defaultOverviewBytes), j.mostBytes())
	most := min(cmp.Or(j.q.MaxNodes, mostOverviewNodes), mostOverviewNodes, budget/bytesPerNode+1)
	landmarks, err := j.landmarks(most / 8)
	if err != nil {
		return nil, err
	}
	j.s, most = j.m.Top(), most-len(landmarks.Nodes)
	size := j.m.Bounds().Size()
	// Buildings fill little of their bounds, so this errs on the fine side.
	for side := max(finestMetres, math.Sqrt(size.X*size.Y/float64(most)/16)); ; side *= 1.4 {
		k := newSketch(side)
		err := j.m.EachLine(func(a, b graphstore.Node, cost graphstore.Cost) bool {
			k.add(a, b, cost)
			return len(k.places) <= most && len(k.joined) <= 4*most
		})
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		m := new(greedy.Map)
		if len(k.places) <= most && len(k.joined) <= 4*most {
			if m = k.toMap(landmarks); j.size(m) <= budget {
				return j.reply(m), nil
			}
		}
		if side > 4*max(size.X, size.Y) {
			return nil, j.tooSmall(m)
		}
	}
}
