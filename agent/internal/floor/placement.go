package floor

import (
	"maps"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/internal/geom/align"
)

// Placements say where each name and zone of the config belongs, by its description, as in `name "dock"`.
type Placements map[string]Placement

// Placement ties an entry of the config to the map that it was first placed on. Its coordinates are in the frame that
// this map had then.
type Placement struct {
	Given     r3.Vec          `json:"given"`               // its position, or a zone's mean corner
	Transform align.Transform `json:"transform,omitzero"`  // from that frame to the present one
	Elsewhere bool            `json:"elsewhere,omitempty"` // it is on an earlier map
	Borrowed  bool            `json:"borrowed,omitempty"`  // it is here by a provisional recall
}

// Of returns the placement of an entry. One that is new, or whose position was edited, belongs to the present map.
func (p Placements) Of(entry string, given r3.Vec) Placement {
	if known, found := p[entry]; found && known.Given == given {
		return known
	}
	return Placement{Given: given}
}

// Elsewhere lists in order the entries that are on earlier maps.
func (p Placements) Elsewhere() []string {
	entries := slices.Sorted(maps.Keys(p))
	return slices.DeleteFunc(entries, func(entry string) bool { return !p[entry].Elsewhere })
}

// edited returns a copy in which each placement has been through edit.
func (p Placements) edited(edit func(entry string, placement *Placement)) Placements {
	next := make(Placements, len(p))
	for entry, placement := range p {
		edit(entry, &placement)
		next[entry] = placement
	}
	return next
}

func (p Placements) leftBehind() Placements {
	return p.edited(func(_ string, placement *Placement) { placement.leave() })
}

func (p Placements) withoutBorrowed() Placements {
	return p.edited(func(_ string, placement *Placement) {
		if placement.Borrowed {
			placement.leave()
		}
	})
}

func (p Placements) confirmed() Placements {
	return p.edited(func(_ string, placement *Placement) { placement.Borrowed = false })
}

// borrow brings back the entries that an earlier map holds, unless they were edited since.
func (p Placements) borrow(earlier Placements, a align.Alignment) Placements {
	return p.edited(func(entry string, placement *Placement) {
		there, found := earlier[entry]
		isThere := found && !there.Elsewhere && there.Given == placement.Given
		if placement.Elsewhere && isThere {
			onward := a.Near(there.Transform.Apply(there.Given))
			*placement = Placement{Given: there.Given, Transform: onward.After(there.Transform), Borrowed: true}
		}
	})
}

func (p *Placement) leave() { *p = Placement{Given: p.Given, Elsewhere: true} }
