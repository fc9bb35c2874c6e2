package main

import (
	"context"
	"errors"
	"os"

	"github.com/cairn-robotics/cairn/agent"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/diskstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/mapfile"
	"github.com/cairn-robotics/cairn/internal/way"
)

// pruneToDisk has the agent's own code prune a copy of the map, in a temporary data directory.
func (c *pruneCommand) pruneToDisk(full *graphstore.Snapshot) (*graphstore.Snapshot, greedy.PruneReport, error) {
	dir, err := os.MkdirTemp("", "cairn-prune")
	if err != nil {
		return nil, greedy.PruneReport{}, err
	}
	defer os.RemoveAll(dir) //nolint:errcheck // it is only a temporary copy

	config := agent.DefaultConfig()
	config.ID = "prune"
	config.Data = dir
	config.Memory = agent.NoLimit
	config.Disk = c.Disk
	config.Keep = c.Keep
	config.Radius = float64(c.Radius)
	config.Keepout, config.SpeedMask = c.Keepout, c.SpeedMask
	if mapfile.IsStore(c.Map) || mapfile.IsGrid(c.Map) {
		config.Map = c.Map // A store brings its pins and used places, and a grid takes a part of the budget itself.
	} else if err := saveMap(dir, full); err != nil {
		return nil, greedy.PruneReport{}, err
	}
	if err := agent.Prune(context.Background(), config, nil); err != nil {
		return nil, greedy.PruneReport{}, err
	}
	kept, _, err := diskstore.Read(dir)
	if err != nil {
		return nil, greedy.PruneReport{}, err
	}
	return kept, compareMaps(full, kept), nil
}

func saveMap(dir string, s *graphstore.Snapshot) error {
	store, err := diskstore.Open(dir, nil)
	if err != nil {
		return err
	}
	return errors.Join(store.Save(s, nil), store.Close())
}

func compareMaps(full, kept *graphstore.Snapshot) greedy.PruneReport {
	return greedy.PruneReport{
		PlacesBefore:   full.Count(graphstore.Places),
		Places:         kept.Count(graphstore.Places),
		EdgesBefore:    full.EdgeCount(graphstore.Places),
		Edges:          kept.EdgeCount(graphstore.Places),
		RoomsRemoved:   full.Count(graphstore.Rooms) - kept.Count(graphstore.Rooms),
		ObjectsRemoved: full.Count(graphstore.Objects) - kept.Count(graphstore.Objects),
		Stretch:        stretchAmongKept(full, kept),
	}
}

// stretchAmongKept returns how many times as much the trips from a few kept places to all others cost as before.
func stretchAmongKept(full, kept *graphstore.Snapshot) float64 {
	const sources = 8
	places := kept.InLayer(graphstore.Places)
	before, after := way.NewSearch(full.Slots()), way.NewSearch(kept.Slots())
	var was, is uint64
	for n := 0; n < len(places); n += len(places)/sources + 1 {
		before.Restart(full.Find(kept.ID(places[n])))
		before.Spread(full, way.Far)
		after.Restart(places[n])
		after.Spread(kept, way.Far)
		for _, i := range after.Settled() {
			if old := full.Find(kept.ID(i)); before.Done(old) {
				was += uint64(before.Cost(old))
				is += uint64(after.Cost(i))
			}
		}
	}
	return max(1, float64(is)/float64(max(was, 1)))
}
