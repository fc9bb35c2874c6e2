package agent

import (
	"context"
	"fmt"
	"time"

	"github.com/cairn-robotics/cairn/agent/internal/annotation"
	"github.com/cairn-robotics/cairn/mqtt"
)

// UpdateZones removes some zones by name and sets others, whole or not at all. It returns as Update does.
func (a *Agent) UpdateZones(ctx context.Context, set []mqtt.Zone, remove []string) error {
	return a.writer.submit(ctx, func(ctx context.Context) error {
		return a.writer.counted(a.writer.update(ctx, edit{zones: set, removeZones: remove}, new(mqtt.Warnings)))
	})
}

// Zones returns the zones that hold now, each with the seconds that it has left. After them come the closed edges, each
// as a slim zone across it. The caller must not change their corners.
func (a *Agent) Zones() []mqtt.Zone { return a.annotations.Load().List(time.Now()) }

func checkConfigZones(zones []mqtt.Zone) error {
	names := map[string]bool{}
	for _, z := range zones {
		if z.Seconds != 0 {
			return fmt.Errorf("the zone %.64q has seconds, but one in the config holds for good", z.Name)
		}
		if names[z.Name] {
			return fmt.Errorf("two zones are called %.64q", z.Name)
		}
		names[z.Name] = true
	}
	return new(annotation.Set).Edit(nil, annotation.Updates, time.Time{}, new(mqtt.Warnings)).UseConfig(zones)
}

// mapper says where the map's places come from.
func (w *writer) mapper() annotation.Mapper {
	switch {
	case w.config.Hydra != "":
		return annotation.Hydra
	case w.isGridFed():
		return annotation.Grid
	}
	return annotation.Updates
}

func (w *writer) editAnnotations(warnings *mqtt.Warnings) *annotation.Edit {
	return w.state.annotations.Edit(w.batch.staged, w.mapper(), time.Now(), warnings)
}

// keepAnnotations stages the result of an edit that began at some revision of the map.
func (w *writer) keepAnnotations(notes *annotation.Edit, revisionBefore uint64) {
	if !notes.Changed {
		return
	}
	w.state.annotations = notes.Set
	w.batch.unsaved |= annotationsPart
	if !notes.RoutesChanged {
		return
	}
	w.conditions.stale = true
	w.preparing.zonesChanged = true
	if w.batch.staged.Revision() == revisionBefore {
		w.batch.staged = w.batch.staged.NextRevision() // teammates tell by the revision that routes have changed
	}
}

// annotate stages a change to the annotations alone.
func (w *writer) annotate(change func(*annotation.Edit) error) error {
	notes := w.editAnnotations(new(mqtt.Warnings))
	if err := change(notes); err != nil {
		return err
	}
	w.keepAnnotations(notes, w.batch.staged.Revision())
	return nil
}

// expire ends the zones and the closures whose time is up.
func (w *writer) expire() {
	if !w.state.annotations.AnyExpired(time.Now()) {
		return
	}
	if err := w.annotate((*annotation.Edit).Expire); err != nil {
		w.report.fail(w.log, cellsUnread, "could not end a closure", err)
	}
}
