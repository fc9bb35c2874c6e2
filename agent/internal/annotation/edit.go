package annotation

import (
	"slices"
	"time"

	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/mqtt"
)

// Mapper says where a map's places come from.
type Mapper int

// The mappers. Grid and Hydra redraw the map without knowing what people have said of it.
const (
	Updates Mapper = iota
	Grid
	Hydra
)

// Edit makes the Set that holds after one update. If any step fails, the caller drops the Edit and nothing has changed.
type Edit struct {
	Set

	Changed       bool // the Set differs from the one that the Edit began with
	RoutesChanged bool // and so do its conditions

	m        *cells.Map // as it is before the update
	mapper   Mapper
	now      time.Time
	warnings *mqtt.Warnings
}

// Edit begins to change a copy of the set. It tells warnings of whatever it ignores.
func (s *Set) Edit(m *cells.Map, mapper Mapper, now time.Time, warnings *mqtt.Warnings) *Edit {
	return &Edit{Set: s.clone(), m: m, mapper: mapper, now: now, warnings: warnings}
}

func (e *Edit) changeRoutes() {
	e.Changed = true
	e.RoutesChanged = true
}

// Expire drops the zones and the closures whose time is up.
func (e *Edit) Expire() error {
	zones := len(e.Zones)
	e.Zones = slices.DeleteFunc(e.Zones, func(z Zone) bool { return z.passed(e.now) })
	if len(e.Zones) < zones {
		e.changeRoutes()
	}
	return e.dropRules(func(r EdgeRule) bool { return r.passed(e.now) })
}
