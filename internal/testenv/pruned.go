package testenv

import (
	"fmt"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/way"
)

// Sound returns an error unless every place of pruned is one of full, and every
// edge follows edges of full and costs no less than the cheapest way there.
func Sound(full, pruned *graphstore.Snapshot) error {
	search := way.NewSearch(full.Slots())
	for _, i := range pruned.InLayer(graphstore.Places) {
		from := full.Find(pruned.ID(i))
		if from == graphstore.None || full.Pos(from) != pruned.Pos(i) {
			return fmt.Errorf("%v is no place of the full map", pruned.At(i))
		}
		for k, arc := range pruned.Arcs(i) {
			const rounding = 500 // a factor has three decimals, and is rounded in each pruning
			limit := uint32(arc.Cost + arc.Cost/rounding + 2)
			search.Restart(from)
			search.Spread(full, limit)
			if search.Cost(full.Find(pruned.ID(arc.To))) > limit {
				return fmt.Errorf("%v-%v costs %d, less than any way", pruned.ID(i), pruned.ID(arc.To), arc.Cost)
			}
			at := pruned.ID(i)
			for _, hop := range way.Append(nil, pruned, i, k) {
				_, found := full.ArcTo(full.Find(at), full.Find(hop.To))
				if !found && !hop.Gap {
					return fmt.Errorf("%v-%v passes %v-%v, which is no edge", pruned.ID(i), pruned.ID(arc.To), at, hop.To)
				}
				at = hop.To
			}
		}
	}
	return nil
}

// Faithful is Sound, and also requires places to be connected that are so in full.
func Faithful(full, pruned *graphstore.Snapshot) error {
	home := map[graphstore.ID]graphstore.Index{}
	for part := range way.Components(pruned, nil) {
		for _, i := range part {
			home[pruned.ID(i)] = part[0]
		}
	}
	for part := range way.Components(full, nil) {
		part = slices.DeleteFunc(part, func(i graphstore.Index) bool { return home[full.ID(i)] == graphstore.None })
		for _, i := range part {
			if home[full.ID(i)] != home[full.ID(part[0])] {
				return fmt.Errorf("%v is cut off from %v", full.ID(i), full.ID(part[0]))
			}
		}
	}
	return Sound(full, pruned)
}
