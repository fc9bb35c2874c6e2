package hydra

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom"
)

const (
	// leastEvidence is how many lost places or torn edges it takes to suspect a
	// restart. Hydra redraws the places around the robot all the time, so a young
	// map can lose most of its few places without one.
	leastEvidence = 20

	// An edge is torn if its length changes by more than tearMetres plus tearShare
	// of that length. A loop closure tears few, since it moves neighbours together.
	tearMetres = 0.5
	tearShare  = 0.25
)

// Restarted reports whether the frame shows another map than the stored one, and
// why it seems so: most places are gone, or their ids now name other positions.
// The caller should set the stored map aside before it applies the update.
func (d *Differ) Restarted() (why string, restarted bool) {
	d.finish()
	return d.restartReason, d.restartReason != ""
}

func (d *Differ) whyRestarted() string {
	places := d.old.Count(graphstore.Places)
	lost, edges, torn := d.countDamage()
	allLost := lost > 0 && lost == places
	mostLost := lost >= leastEvidence && 2*lost > places
	mostTorn := torn >= leastEvidence && 2*torn > edges
	switch {
	case allLost || mostLost:
		return fmt.Sprintf("%d of the %d stored places are not in the frame", lost, places)
	case mostTorn:
		return fmt.Sprintf("the frame has the stored ids in other spots: %d of %d edges would be torn", torn, edges)
	}
	return ""
}

// countDamage counts the stored places that the frame lacks, the edges between
// places whose position in the frame is known, and the torn ones among those.
func (d *Differ) countDamage() (lost, edges, torn int) {
	s := d.old
	located := func(i graphstore.Index) bool { return d.seen.has(int(i)) && !d.deferredNodes.has(int(i)) }
	for i := range s.All() {
		if s.Layer(i) != graphstore.Places {
			continue
		}
		if !d.seen.has(int(i)) {
			lost++
			continue
		}
		for _, arc := range s.Arcs(i) {
			if arc.To > i && located(i) && located(arc.To) {
				edges++
				if d.torn(i, arc.To) {
					torn++
				}
			}
		}
	}
	return lost, edges, torn
}

func (d *Differ) torn(a, b graphstore.Index) bool {
	if len(d.nodes) == 0 {
		return false
	}
	before := geom.Distance(d.old.Pos(a), d.old.Pos(b))
	after := geom.Distance(d.posInFrame(a), d.posInFrame(b))
	return math.Abs(after-before) > tearMetres+float64(tearShare*before)
}

func (d *Differ) posInFrame(i graphstore.Index) r3.Vec {
	if at, changed := d.nodeAt[d.old.ID(i)]; changed {
		return d.nodes[at].Pos
	}
	return d.old.Pos(i)
}
