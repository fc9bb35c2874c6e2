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
	options := &diskstore.Options{Logger: a.log, Salvage: true, MaxBytes: a.diskBytes()}
	store, err := diskstore.Open(a.config.Data, options)
	if err != nil {
		return nil, err
	}
	w := &writer{
		shared:       a,
		awaitReaders: awaitReaders,
		store:        store,
		done:         make(chan struct{}),
		changes:      make(chan change, maxQueuedChanges),
		uses:         make(chan []graphstore.ID, maxQueuedUses),
	}
	if err := w.load(ctx); err != nil {
		if many, ok := errors.AsType[*cells.TooManyError](err); ok {
			err = w.tooLargeForCap(many.Nodes)
		}
		return nil, errors.Join(err, store.Close())
	}
	w.prepareAtStart(ctx)
	return w, nil
}

// limits says how much of the map memory holds.
func (w *writer) limits() *cells.Limits {
	// Only a paged map can be pruned, so a map is paged before it fills the disk. Held whole, it takes about a third
	// of its memory on disk.
	wholeForDisk := w.diskBytes() * 3 / 4
	mostPlaces := cmp.Or(w.config.MaxPlaces, math.MaxInt)
	return &cells.Limits{
		WholePlaces: min(mostPlaces, answer.LargeMap),
		WholeBytes:  min(w.plan.Whole, wholeForDisk),
		CellPlaces:  mostPlaces / 2,
		HeldPlaces:  w.config.MaxPlaces,
		CacheBytes:  w.plan.Cache,
		StepPlaces:  cells.StepPlacesFor(w.plan.Work(math.MaxInt32) / 2),
		ScratchDir:  w.config.Data,
	}
}

// load reads the store, and adds to it what the config says.
func (w *writer) load(ctx context.Context) error {
	m, lost, err := w.store.LoadCells(ctx, w.limits(), w.importer)
	if err != nil {
		return err
	}
	if len(lost) > 0 {
		const what = "serving the map without its damaged cells; the old file is kept as map.db.damaged"
		w.report.fail(w.log, cellsLost, what, errors.New(strings.Join(lost, "; ")))
	}
	if err := w.state.restore(w.store.State, allParts); err != nil {
		return err
	}
	full, err := w.saveLoaded(m, len(lost) > 0)
	if err != nil {
		return err
	}
	if w.state.builder.Options, err = w.gridOptions().Open(); err != nil {
		return err
	}
	w.adopt(m)
	w.publish()
	err = w.readMapFile(ctx)
	if err == nil {
		err = errors.Join(w.placeMarkers(ctx), w.commit())
	}
	if err != nil && full {
		w.log.Warn("serving the stored map without what the config adds to it", "error", err)
		return nil
	}
	return err
}

// saveLoaded saves a map that loading may have paged or mended. If the disk is full, it says so and goes on: queries
// are answered meanwhile, and the first save that finds room catches up.
func (w *writer) saveLoaded(m *cells.Map, mended bool) (full bool, _ error) {
	if mended && w.store.State(gridName) != nil {
		w.state.damaged = true
	}
	blobs, err := w.state.marshal(damagedPart)
	if err != nil {
		return false, err
	}
	err = w.store.SaveCells(m, blobs)
	if errors.Is(err, diskstore.ErrFull) {
		w.report.fail(w.log, commitsFailed, "could not save the map", err)
		return true, nil
	}
	return false, err
}

// readMapFile takes in Config.Map, unless the store has a better map.
func (w *writer) readMapFile(ctx context.Context) error {
	m := w.batch.staged
	empty := m.Count(graphstore.Places) == 0
	// A grid file updates the map that was built from a grid, unless ROS will send a newer one.
	followsFile := w.isGridFed() && w.config.ROS == ""
	switch {
	case w.config.Map == "":
		return nil
	case mapfile.IsGrid(w.config.Map) && (empty || followsFile):
		options := w.gridOptions().LoadOptions
		g, err := grid.Load(w.config.Map, &options)
		if err != nil {
			return err
		}
		adopt := func(ctx context.Context) error { return w.adoptGrid(ctx, g) }
		return w.takeGrid(ctx, adopt, func(t task) error { return t(ctx) })
	case m.Revision() > 0:
		w.log.Info("the store has a map, so the seed is ignored", "map", w.config.Map, "data", w.config.Data)
		return nil
	}
	return w.seed(ctx)
}

// adopt stages a map that is not derived from the last.
func (w *writer) adopt(m *cells.Map) {
	w.batch.staged = m
	w.conditions = conditions{stale: true}
	w.hasLegs = m.HasLegs() || w.state.trails.Bytes() > 0 || len(w.state.closures.Legs) > 0
}

// importer returns one that keeps to the cap, and logs its progress.
func (w *writer) importer(m *cells.Map) *cells.Importer {
	const quiet = 2 * time.Second
	im := m.NewImporter()
	logged := time.Now()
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
	read := w.importFile
	if mapfile.IsStore(w.config.Map) {
		read = w.importStore
	}
	m, err := read(ctx, im)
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

// importStore copies the map of a data directory, with all that is stored beside it.
func (w *writer) importStore(ctx context.Context, im *cells.Importer) (*cells.Map, error) {
	m, blobs, err := diskstore.CopyCells(ctx, w.config.Map, im)
	if err != nil {
		return nil, err
	}
	return m, w.state.restore(readFrom(blobs), allParts)
}

func (w *writer) importFile(ctx context.Context, im *cells.Importer) (m *cells.Map, err error) {
	err = mapfile.Stream(w.config.Map, mapfile.Terminal(), func(r io.Reader) error {
		info, err := sparkdsg.Read(r, im, nil)
		if info.Newer {
			w.log.Warn(info.Warning(), "map", w.config.Map)
		}
		if err != nil {
			return err
		}
		const firstRevision = 1
		m, err = im.Build(ctx, firstRevision, info.Pace)
		return err
	})
	return m, err
}

// startAnew sets the stored map aside and stages an empty one, for a mapper whose ids now name other places.
func (w *writer) startAnew(ctx context.Context, mapper, why string) error {
	path, err := w.store.SetAside()
	if err != nil {
		return fmt.Errorf("its map is a new one, and the old cannot be set aside: %w", err)
	}
	w.log.Warn(mapper+" has started a new map; the old one is set aside", "why", why, "previous", path)
	w.report.count(mapsSetAside)

	if err := w.replaceMap(new(graphstore.Snapshot), allParts&^sequencesPart); err != nil {
		return err
	}
	return w.placeMarkers(ctx)
}

// replaceMap stages another map as the next revision, and empties some parts of the state.
func (w *writer) replaceMap(s *graphstore.Snapshot, emptied part) error {
	m, err := w.batch.staged.Replace(s.WithRevision(w.batch.staged.Revision() + 1)).Balanced()
	if err != nil {
		return err
	}
	w.batch.unsaved |= emptied
	if err := w.state.restore(readFrom(nil), emptied); err != nil {
		return err
	}
	w.pruning = pruning{}
	w.adopt(m)
	return nil
}
