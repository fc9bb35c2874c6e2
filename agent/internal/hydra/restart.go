package hydra

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom"
)

const (
	// Hydra redraws the places around the robot all the time, so a young map
	// can lose most of them. Fewer lost places or torn edges prove nothing.
	leastEvidence = 20

	// A loop closure carries places far, but together with their neighbours.
	// An edge is torn if its length changes by more than this much, plus this share.
	tearMetres = 0.5
	tearShare  = 0.25
)

// Restarted reports whether the frame is of another map than the snapshot, and
// why it seems so: most places are gone, or their ids now name other spots.
// The caller should set the snapshot aside before it applies the update.
func (d *Differ) Restarted() (why string, restarted bool) {
	d.finish()
	return d.restart, d.restart != ""
}

func (d *Differ) whyRestarted() string {
	s := d.old
	var lost, edges, torn int
	for i := range s.All() {
		switch {
		case s.Layer(i) != graphstore.Places:
		case !d.seen.has(int(i)):
			lost++
		default:
			for _, arc := range s.Arcs(i) {
				if arc.To > i && d.seen.has(int(arc.To)) {
					edges++
					if d.torn(i, arc.To) {
						torn++
					}
				}
			}
		}
	}
	switch places := s.Count(graphstore.Places); {
	case lost > 0 && lost == places, lost >= leastEvidence && 2*lost > places:
		return fmt.Sprintf("%d of the %d stored places are not in the frame", lost, places)
	case torn >= leastEvidence && 2*torn > edges:
		return fmt.Sprintf("the frame has the stored ids in other spots: %d of %d edges would be torn", torn, edges)
	}
	return ""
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
