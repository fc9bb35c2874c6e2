package answer

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/mqtt"
)

const (
	defaultOverviewBytes = 16 << 10 // of the payload
	mostOverviewNodes    = 8192
	overviewBytes        = 4 << 20 // of the memory that making one takes
)

// overview answers with the finest picture of the whole map that fits. Its edges are straight lines between squares
// of the map, and cannot be driven.
func (j *job) overview(ctx context.Context) (*mqtt.Reply, error) {
	const (
		bytesPerNode    = 8
		landmarkShare   = 8 // one node in so many may be a landmark
		finestMetres    = 0.5
		coarseningRatio = 1.4
	)
	byteBudget := min(cmp.Or(j.q.ByteBudget(), defaultOverviewBytes), j.byteLimit())
	nodeBudget := min(cmp.Or(j.q.MaxNodes, mostOverviewNodes), mostOverviewNodes, byteBudget/bytesPerNode+1)
	landmarks, err := j.landmarks(nodeBudget / landmarkShare)
	if err != nil {
		return nil, err
	}
	j.submap = j.m.Top()
	mostSquares := nodeBudget - len(landmarks.Nodes)
	size := j.m.Bounds().Size()
	// Buildings fill little of their bounds, so the first squares are a quarter as wide as the bounds would need.
	side := max(finestMetres, math.Sqrt(size.X*size.Y/float64(mostSquares)/16))
	for ; ; side *= coarseningRatio {
		squares, err := newSquareGraph(j.m, side, mostSquares)
		if err != nil {
			return nil, err
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		m := new(greedy.Map)
		if !squares.tooMany() {
			m = squares.withLandmarks(landmarks)
			if j.size(m) <= byteBudget {
				return j.reply(m), nil
			}
		}
		if side > 4*max(size.X, size.Y) {
			return nil, j.tooSmall(m)
		}
	}
}

// landmarks returns up to limit nodes that a person looks for: the pins, which are also the map's targets, then the
// names, and then the rooms if all of them fit.
func (j *job) landmarks(limit int) (*greedy.Map, error) {
	limit = min(limit, mqtt.MaxTerminals)
	m := new(greedy.Map)
	add := func(n graphstore.Node) (added bool) {
		if len(m.Nodes) >= limit || indexOfNode(m.Nodes, n.ID) >= 0 {
			return false
		}
		m.Nodes = append(m.Nodes, n)
		return true
	}
	pins, err := j.pinnedNodes()
	if err != nil {
		return nil, err
	}
	for _, pin := range pins {
		if add(pin) {
			m.Targets = append(m.Targets, pin.ID)
		}
	}
	markers, err := j.m.Markers()
	if err != nil {
		return nil, err
	}
	for _, marker := range markers {
		add(marker)
	}
	if top := j.m.Top(); len(m.Nodes)+top.Count(graphstore.Rooms) <= limit {
		for _, room := range top.InLayer(graphstore.Rooms) {
			add(top.At(room))
		}
	}
	return m, nil
}

func (j *job) pinnedNodes() (nodes []graphstore.Node, _ error) {
	if j.Pins == nil {
		return nil, nil
	}
	var pins []graphstore.ID
	for _, pin := range j.Pins() {
		if id, err := j.Node(j.m, mqtt.Terminal{ID: pin}); err == nil { // the status tells of a pin without a place
			pins = append(pins, id)
		}
	}
	s, err := j.m.Lookup(pins...)
	if err != nil {
		return nil, err
	}
	for _, id := range pins {
		if i := s.Find(id); i != graphstore.None {
			nodes = append(nodes, s.At(i))
		}
	}
	return nodes, nil
}

func indexOfNode(nodes []graphstore.Node, id graphstore.ID) int {
	return slices.IndexFunc(nodes, func(n graphstore.Node) bool { return n.ID == id })
}
