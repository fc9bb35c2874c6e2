package testenv

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/diskstore"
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

// Faithful is both Sound and AsConnected.
func Faithful(full, pruned *graphstore.Snapshot) error {
	if err := AsConnected(full, pruned); err != nil {
		return err
	}
	return Sound(full, pruned)
}

// NoCheaper returns an error if an edge of pruned costs less than the cheapest way in full, by more than a tolerance.
// If none does, no route does.
func NoCheaper(full, pruned *graphstore.Snapshot, tolerance graphstore.Cost) error {
	search := way.NewSearch(full.Slots())
	for _, i := range pruned.InLayer(graphstore.Places) {
		search.Restart(full.Find(pruned.ID(i)))
		for _, arc := range pruned.Arcs(i) {
			limit := uint32(arc.Cost + tolerance)
			search.Spread(full, limit)
			if cheapest := search.Cost(full.Find(pruned.ID(arc.To))); cheapest > limit {
				return fmt.Errorf("%v-%v costs %d, less than any way", pruned.ID(i), pruned.ID(arc.To), arc.Cost)
			}
		}
	}
	return nil
}

// AsConnected returns an error unless the places of pruned are connected wherever they are in full.
func AsConnected(full, pruned *graphstore.Snapshot) error {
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
	return nil
}

// SmallDisk returns a data directory whose store has only about so many bytes left for a map, before an agent with the
// least --disk prunes it. So a small map can outgrow it.
func SmallDisk(t testing.TB, bytes int) string {
	t.Helper()
	const ballastAtLimit = 760_000
	dir := t.TempDir()
	store, err := diskstore.Open(dir, nil)
	if err == nil {
		ballast := map[string][]byte{"ballast": make([]byte, ballastAtLimit-bytes)}
		err = errors.Join(store.Save(new(graphstore.Snapshot), ballast), store.Close())
	}
	if err != nil {
		t.Fatal(err)
	}
	return dir
}
