package sparkdsg

import (
	"fmt"
	"math"
	"strconv"

	"github.com/cairn-robotics/cairn/graphstore"
)

const (
	noLabel = math.MaxUint32

	// meshPlacesLayer held the 2D places until 1.1 made them a partition of the places.
	meshPlacesLayer = 20

	// maxHeldNodes bounds the labelled nodes that wait for names further down a JSON file.
	maxHeldNodes = 1 << 17
)

// layerKey is Spark-DSG's address of a layer.
type layerKey struct {
	layer     int64
	partition uint32
}

// nodeKind is what the type of a node's attributes says about it.
type nodeKind uint8

const (
	plainNode nodeKind = iota
	placeNode
	flatPlaceNode
	poseNode
)

var nodeKinds = map[string]nodeKind{
	"PlaceNodeAttributes":   placeNode,
	"Place2dNodeAttributes": flatPlaceNode,
	"AgentNodeAttributes":   poseNode,
}

// rawNode is a node as either format has it.
type rawNode struct {
	graphstore.Node
	key       layerKey
	kind      nodeKind
	frontier  bool
	label     uint32
	stamp     float64 // of a pose, in nanoseconds
	exactName bool    // the name is from Write, so it stays even if it repeats the id
}

// output decides what each raw node is, and hands it to the sink.
type output struct {
	sink   Sink
	onPose func(graphstore.Pose)
	info   Info

	labels      labelNames
	labelsFinal bool // no more names can come
	held        []rawNode
	overflowed  bool // held was released before the names came

	robot    byte // the letter of the first pose
	lastTime float64
}

func (o *output) node(n *rawNode) error {
	switch {
	case n.kind == poseNode:
		o.pose(n)
		return o.sink.SkipNode(n.ID)
	case n.frontier:
		o.info.Frontiers++
		return o.sink.SkipNode(n.ID)
	case n.kind == flatPlaceNode || n.key.layer == meshPlacesLayer:
		n.Layer = graphstore.Places
	case n.key.layer < int64(graphstore.Objects) || n.key.layer > int64(graphstore.MaxLayer):
		o.info.OtherNodes++
		return o.sink.SkipNode(n.ID)
	default:
		n.Layer = graphstore.Layer(n.key.layer)
	}
	if !n.exactName && repeatsID(n.Name, n.ID) {
		n.Name = ""
	}
	if n.kind == placeNode && n.label == 0 {
		n.label = noLabel // older versions had no other way to say none
	}
	if n.label == noLabel || o.labelsFinal {
		return o.add(n)
	}
	o.held = append(o.held, *n)
	if len(o.held) == maxHeldNodes {
		o.overflowed = true
		return o.release()
	}
	return nil
}

// repeatsID reports whether a name is p12, p(12) or just 12 for the node p12.
func repeatsID(name string, id graphstore.ID) bool {
	var buf [20]byte
	number := strconv.AppendUint(buf[:0], id.Number(), 10)
	if len(name) > 1 && name[0] == id.Letter() {
		name = name[1:]
		if last := len(name) - 1; name[0] == '(' && name[last] == ')' {
			name = name[1:last]
		}
	}
	return name == string(number)
}

func (o *output) add(n *rawNode) error {
	if n.label != noLabel && n.Label == "" {
		n.Label = o.labels.name(n.key, n.label)
	}
	return o.sink.AddNode(n.Node)
}

// release hands on the nodes that waited for the names of their labels.
func (o *output) release() error {
	held := o.held
	o.held = nil
	o.labelsFinal = true
	for i := range held {
		if err := o.add(&held[i]); err != nil {
			return err
		}
	}
	return nil
}

// checkLabelsInTime fails if names came for nodes that could not wait for them.
func (o *output) checkLabelsInTime() error {
	if o.overflowed && o.labels.count > 0 {
		return fmt.Errorf("%w: %d or more labelled nodes come before their label names, over the limit of %d; "+
			`move "metadata" before "nodes"`,
			ErrMalformed, maxHeldNodes, maxHeldNodes-1)
	}
	return nil
}

func (o *output) pose(n *rawNode) {
	o.info.Poses++
	if o.info.Poses == 1 {
		o.robot = n.ID.Letter()
		o.lastTime = math.Inf(-1)
	}
	pose := graphstore.Pose{Time: n.stamp / 1e9, Pos: n.Pos}
	inOrder := pose.Time > o.lastTime && !math.IsInf(pose.Time, 0)
	if o.onPose != nil && n.ID.Letter() == o.robot && inOrder && graphstore.ValidPosition(pose.Pos) {
		o.lastTime = pose.Time
		o.onPose(pose)
	}
}
