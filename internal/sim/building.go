package sim

import (
	"fmt"
	"iter"

	"github.com/cairn-robotics/cairn/graphstore"
)

// MaxPlaces limits a generated map, whose rooms and objects must fit too.
const MaxPlaces = graphstore.MaxNodes / 2

// Options choose a generated map.
type Options struct {
	Places int
	Seed   uint64
}

// Building returns a connected map of exactly o.Places places, about 0.7 m
// apart: named rooms with obstacles and labelled objects, doors, and corridors
// with loops and dead ends. As in Hydra's maps, some places have no room.
//
// Places are p0, p1 and so on, in an order in which a robot could find them;
// likewise the rooms R, the objects O and the buildings B.
func Building(o Options) (*graphstore.Snapshot, error) {
	if o.Places < 1 || o.Places > MaxPlaces {
		return nil, fmt.Errorf("a generated building has 1 to %d places, not %d", MaxPlaces, o.Places)
	}
	b := graphstore.NewBuilder()
	var buildings []graphstore.Node // their centres move until the end
	for piece := range Explore(o) {
		building := piece.Nodes[0]
		if n := int(building.ID.Number()); n < len(buildings) {
			buildings[n] = building
		} else {
			buildings = append(buildings, building)
		}
		if err := add(b, piece.Nodes[1:], piece.Edges); err != nil {
			return nil, err
		}
	}
	if err := add(b, buildings, nil); err != nil {
		return nil, err
	}
	return b.Build()
}

func add(b *graphstore.Builder, nodes []graphstore.Node, edges []graphstore.Edge) error {
	for _, n := range nodes {
		if err := b.AddNode(n); err != nil {
			return err
		}
	}
	for _, e := range edges {
		if err := b.AddEdge(e); err != nil {
			return err
		}
	}
	return nil
}

// Explore yields the map of Building one room or corridor at a time, up to
// about 250 places each. The map is connected after every piece. A piece starts
// with its building, whose centre moves; its edges may end in earlier pieces.
// Only the outer rim of the map is remembered: under 2 MB at a million places.
func Explore(o Options) iter.Seq[graphstore.Update] {
	return func(yield func(graphstore.Update) bool) {
		e := newExplorer(o)
		for shell := 0; e.places < o.Places; shell++ {
			e.oldRim = e.rim
			e.rim = map[cell]visit{}
			for step := 0; step <= 2*shell && e.places < o.Places; step++ {
				if !e.exploreBlock(tileAt(shell, step), yield) {
					return
				}
			}
		}
	}
}

// tileAt orders tiles in L-shaped shells, each walked in the opposite direction to the
// last, so that the map stays square and each tile touches the one before.
func tileAt(shell, step int) cell {
	tile := cell{min(shell, 2*shell-step), min(shell, step)}
	if shell%2 == 0 {
		return cell{tile.y, tile.x}
	}
	return tile
}
