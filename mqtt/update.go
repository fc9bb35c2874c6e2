package mqtt

import (
	"cmp"
	"math"

	"github.com/tinylib/msgp/msgp"

	"github.com/cairn-robotics/cairn/graphstore"
)

// Encode returns the update's payload.
func (u *Update) Encode(encoding Encoding) []byte { return encode(u, encoding) }

// DecodeUpdate reads an update. Even with an error it returns one, which is
// empty but for Boot and Seq if those can be read.
func DecodeUpdate(payload []byte) (*Update, error) {
	u := new(Update)
	if err := decode(payload, MaxMessageBytes, BadUpdate, u.decodeField); err != nil {
		return salvageUpdate(payload), err
	}
	return u, nil
}

func salvageUpdate(payload []byte) *Update {
	u := new(Update)
	for _, wanted := range []string{"boot", "seq"} {
		salvage(payload, wanted, u.decodeField)
	}
	return u
}

func (u *Update) decodeField(d *decoder, key string) {
	switch key {
	case "boot":
		u.Boot = d.tag()
	case "seq":
		u.Seq = d.natural()
	case "nodes":
		u.Nodes = listOf(d, MaxNodes, d.nodeChange)
	case "edges":
		u.Edges = listOf(d, MaxEdges, d.edgeChange)
	case "remove_nodes":
		u.RemoveNodes = listOf(d, MaxNodes, d.nodeID)
	case "remove_edges":
		u.RemoveEdges = listOf(d, MaxEdges, d.edgeChange)
	case "zones":
		u.Zones = listOf(d, MaxZones, d.lastingZone)
	case "remove_zones":
		u.RemoveZones = listOf(d, MaxZones, d.zoneName)
	default:
		d.ignore(key)
	}
	u.Ignored = d.ignored
}

func (d *decoder) nodeChange() (n NodeChange) {
	d.object(func(key string) {
		switch key {
		case "id":
			n.ID = d.nodeID()
		case "layer":
			n.Layer = d.layer()
		case "pos":
			n.Pos = new(d.point())
		case "parent":
			n.Parent = new(d.nodeIDOrNone())
		case "name":
			n.Name = new(d.text(graphstore.MaxNameBytes))
		case "label":
			n.Label = new(d.text(graphstore.MaxNameBytes))
		case "clearance":
			n.Clearance = new(d.amount())
		case "heading":
			n.Heading = new(d.number())
		default:
			d.ignore(key)
		}
	})
	if n.ID == 0 {
		d.fail("a node needs an id")
	}
	return n
}

func (d *decoder) edgeChange() (e EdgeChange) {
	d.object(func(key string) {
		switch key {
		case "a":
			e.A = d.nodeID()
		case "b":
			e.B = d.nodeID()
		case "clearance":
			e.Clearance = d.amount()
		case "cost":
			e.Cost = d.amount()
		case "seconds":
			e.Seconds = d.amount()
		default:
			d.ignore(key)
		}
	})
	if e.A == 0 || e.B == 0 {
		d.fail("an edge needs a and b")
	}
	if err := e.checkCost(); err != nil {
		d.fail("%s", err.Message)
	}
	return e
}

// checkCost refuses a cost that a map could not hold.
func (e EdgeChange) checkCost() *Error {
	limit := math.Ceil(graphstore.MaxCost.Metres())
	if e.Cost > limit {
		return Errorf(BadUpdate, "edge %v-%v: a cost of %.10g m is over the limit of %.0f m", e.A, e.B, e.Cost, limit)
	}
	return nil
}

// UpdateOf returns the message for a change, without Boot and Seq. What a
// robot learns or prunes is its own affair and is left out.
func UpdateOf(change graphstore.Update) *Update {
	u := &Update{RemoveNodes: change.RemoveNodes}
	for _, n := range change.Nodes {
		u.Nodes = append(u.Nodes, NodeChange{
			ID: n.ID, Layer: n.Layer, Pos: &n.Pos, Parent: &n.Parent,
			Name: &n.Name, Label: &n.Label, Clearance: new(n.Clearance.Metres()),
		})
	}
	for _, e := range change.Edges {
		u.Edges = append(u.Edges, EdgeChange{A: e.A, B: e.B, Clearance: e.Clearance.Metres(), Cost: e.Cost.Metres()})
	}
	for _, ends := range change.RemoveEdges {
		u.RemoveEdges = append(u.RemoveEdges, EdgeChange{A: ends[0], B: ends[1]})
	}
	return u
}

// Resolve returns the change that the message means for a map: what it leaves
// out of a node is taken from s. It fails if a new node is incomplete, or a cost too high.
func (u *Update) Resolve(s *graphstore.Snapshot) (graphstore.Update, error) {
	change := graphstore.Update{RemoveNodes: u.RemoveNodes}
	for _, e := range u.Edges {
		if err := e.checkCost(); err != nil {
			return graphstore.Update{}, err
		}
		change.Edges = append(change.Edges, graphstore.Edge{
			A: e.A, B: e.B, Clearance: graphstore.ClearanceOf(e.Clearance), Cost: graphstore.CostOf(e.Cost),
		})
	}
	removedNodes := make(map[graphstore.ID]bool)
	removedEdges := make(map[[2]graphstore.ID]bool)
	for _, id := range u.RemoveNodes {
		removedNodes[id] = true
	}
	for _, e := range u.RemoveEdges {
		change.RemoveEdges = append(change.RemoveEdges, [2]graphstore.ID{e.A, e.B})
		removedEdges[[2]graphstore.ID{e.A, e.B}] = true
		removedEdges[[2]graphstore.ID{e.B, e.A}] = true
	}
	slots := make(map[graphstore.ID]int, len(u.Nodes)) // a node may be named twice
	for _, c := range u.Nodes {
		if slot, ok := slots[c.ID]; ok {
			c.apply(&change.Nodes[slot])
			continue
		}
		n := graphstore.Node{ID: c.ID}
		if i := s.Find(c.ID); i != graphstore.None && !removedNodes[c.ID] {
			n = s.At(i)
			n.Factor = 0
		} else if c.Layer == 0 || c.Pos == nil {
			return graphstore.Update{}, Errorf(BadUpdate,
				"node %v is not in the map, so it needs a layer and a pos", c.ID)
		}
		if removedNodes[n.Parent] || removedEdges[[2]graphstore.ID{n.ID, n.Parent}] {
			n.Parent = 0
		}
		c.apply(&n)
		slots[c.ID] = len(change.Nodes)
		change.Nodes = append(change.Nodes, n)
	}
	return change, nil
}

func (c NodeChange) apply(n *graphstore.Node) {
	n.Layer = cmp.Or(c.Layer, n.Layer)
	n.Pos = *cmp.Or(c.Pos, &n.Pos)
	n.Parent = *cmp.Or(c.Parent, &n.Parent)
	n.Name = *cmp.Or(c.Name, &n.Name)
	n.Label = *cmp.Or(c.Label, &n.Label)
	if c.Clearance != nil {
		n.Clearance = graphstore.ClearanceOf(*c.Clearance)
	}
}

// MarshalMsg implements msgp.Marshaler. A generated one would take a pointer.
func (e EdgeChange) MarshalMsg(b []byte) ([]byte, error) {
	header := len(b)
	b = msgp.AppendMapHeader(b, 2)
	for _, text := range [...]string{"a", e.A.String(), "b", e.B.String()} {
		b = msgp.AppendString(b, text)
	}
	optional := func(key string, value float64) {
		if value != 0 {
			b = msgp.AppendString(b, key)
			b = msgp.AppendFloat64(b, value)
			b[header]++ // The header of a small map holds its size.
		}
	}
	optional("clearance", e.Clearance)
	optional("cost", e.Cost)
	optional("seconds", e.Seconds)
	return b, nil
}

// Msgsize implements msgp.Sizer.
func (e EdgeChange) Msgsize() int {
	const (
		header = 1
		end    = 3 + 24                // a key and an id
		number = 10 + msgp.Float64Size // the longest key and its value
	)
	return header + 2*end + 3*number
}
