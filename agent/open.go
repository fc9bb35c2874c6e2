package agent

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"
	"time"

	"github.com/cairn-robotics/cairn/agent/internal/answer"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/diskstore"
	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/graphstore/sparkdsg"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/internal/mapfile"
)

// openWriter opens the store, and loads or seeds its map.
func openWriter(ctx context.Context, a *shared, awaitReaders func()) (*writer, error) {
	store, err := diskstore.Open(a.config.Data, &diskstore.Options{Logger: a.log, Salvage: true})
	if err != nil {
		return nil, err
	}
	w := &writer{
		shared: a, awaitReaders: awaitReaders, store: store, done: make(chan struct{}),
		changes: make(chan change, maxQueuedChanges),
		uses:    make(chan []graphstore.ID, maxQueuedUses),
	}
	if err := w.load(ctx); err != nil {
		if many, ok := errors.AsType[*cells.TooManyError](err); ok {
			err = w.tooLargeForCap(many.Nodes)
		}
		return nil, errors.Join(err, store.Close())
	}
	return w, nil
}

// limits says how much of the map memory holds.
func (w *writer) limits() *cells.Limits {
	// A map that is not in cells takes about a third of its memory on disk, and must leave room there.
	const wholePerDiskByte = 3.0 / 4
	most := cmp.Or(w.config.MaxPlaces, math.MaxInt)
	return &cells.Limits{
		WholePlaces: min(most, answer.LargeMap), WholeBytes: min(w.plan.Whole, int64(wholePerDiskByte*float64(w.diskBytes()))),
		CellPlaces: most / 2, HeldPlaces: w.config.MaxPlaces, CacheBytes: w.plan.Cache,
		StepPlaces: cells.StepPlacesFor(w.plan.Work(math.MaxInt32) / 2), ScratchDir: w.config.Data,
	}
}

func (w *writer) load(ctx context.Context) error {
	m, lost, err := w.store.LoadCells(ctx, w.limits(), w.importer)
	if err != nil {
		return err
	}
	if len(lost) > 0 {
		w.report.fail(w.log, cellsLost, "serving the map without its damaged cells; the old file is kept as map.db.damaged", errors.New(strings.Join(lost, "; ")))
	}
	if err := w.state.restore(w.store.State, allParts); err != nil {
		return err
	}
	if err := w.store.SaveCells(m, nil); err != nil { // it may have been paged or mended
		return err
	}
	options := w.gridOptions()
	if w.state.builder.Options, err = options.Open(); err != nil {
		return err
	}
	w.adopt(m)
	w.publish()
	switch {
	case w.config.Map == "":
	case mapfile.IsGrid(w.config.Map) && (m.Count(graphstore.Places) == 0 || w.store.State(gridName) != nil && w.config.ROS == ""):
		var g *grid.Grid
		if g, err = grid.Load(w.config.Map, &options.LoadOptions); err == nil {
			err = w.followGrid(ctx, g)
		}
	case m.Revision() > 0:
		w.log.Info("the store has a map, so the seed is ignored", "map", w.config.Map, "data", w.config.Data)
	default:
		err = w.seed(ctx)
	}
	if err != nil {
		return err
	}
	return errors.Join(w.placeMarkers(ctx), w.commit())
}

// adopt stages a map that is not derived from the last.
func (w *writer) adopt(m *cells.Map) {
	w.batch.staged, w.hasLegs = m, w.state.trails.Bytes() > 0 || len(w.state.closures.Legs) > 0
	for range m.Legs {
		w.hasLegs = true
		break
	}
}

// importer returns one that keeps to the cap, and logs its progress.
func (w *writer) importer(m *cells.Map) *cells.Importer {
	const quiet = 2 * time.Second
	im, logged := m.NewImporter(), time.Now()
	im.MaxNodes = int(min(w.plan.Budget/2/cells.ImportBytes, graphstore.MaxNodes))
	im.Progress = func(stage string, nodes int) {
		if time.Since(logged) >= quiet {
			logged = time.Now()
			w.log.Info("taking in the map", "stage", stage, "nodes", nodes)
		}
	}
	return im
}

// seed fills an empty store from Config.Map, which may be another data directory, such as one that was set aside.
func (w *writer) seed(ctx context.Context) error {
	im := w.importer(w.batch.staged)
	defer im.Close()
	var m *cells.Map
	var err error
	if mapfile.IsStore(w.config.Map) {
		var blobs map[string][]byte
		if m, blobs, err = diskstore.CopyCells(ctx, w.config.Map, im); err == nil {
			err = w.state.restore(func(name string) []byte { return blobs[name] }, allParts)
		}
	} else {
		err = mapfile.Stream(w.config.Map, mapfile.Terminal(), func(r io.Reader) error {
			info, err := sparkdsg.Read(r, im, nil)
			if info.Newer {
				w.log.Warn(info.Warning(), "map", w.config.Map)
			}
			if err == nil {
				m, err = im.Build(ctx, 1, info.Pace)
			}
			return err
		})
	}
	if err != nil {
		return err
	}
	if im.Dropped() > 0 {
		w.log.Warn("dropped edges to nodes that are missing", "map", w.config.Map, "edges", im.Dropped())
	}
	w.adopt(m)
	w.batch.unsaved |= allParts
	return w.commit()
}

// startAnew sets the stored map aside and stages an empty one, for a mapper whose ids now name other places.
func (w *writer) startAnew(ctx context.Context, mapper, why string) error {
	path, err := w.store.SetAside()
	if err != nil {
		return fmt.Errorf("its map is a new one, and the old cannot be set aside: %w", err)
	}
	w.log.Warn(mapper+" has started a new map; the old one is set aside", "why", why, "previous", path)
	w.report.count(mapsSetAside)
	const aboutPlaces = allParts &^ sequencesPart
	empty := graphstore.NewBuilder()
	empty.SetRevision(w.batch.staged.Revision() + 1)
	s, _ := empty.Build() // nothing in it can be wrong
	err = w.state.restore(func(string) []byte { return nil }, aboutPlaces)
	w.adopt(w.batch.staged.Replace(s))
	w.pruning, w.batch.unsaved = pruning{}, w.batch.unsaved|aboutPlaces
	return errors.Join(err, w.placeMarkers(ctx))
}
