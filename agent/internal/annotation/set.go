package annotation

import (
	"encoding/json"
	"maps"
	"slices"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/cells"
)

// Set is all the annotations of one map. The zero value is empty. An Edit works on a copy, so a Set that was
// published is safe for concurrent use. It is stored as JSON, so the keys must not change.
type Set struct {
	Zones []Zone     `json:"zones,omitempty"` // in order of name
	Rules []EdgeRule `json:"rules,omitempty"`

	// MovedPins has the position of each pinned node that a mapper has removed.
	MovedPins map[graphstore.ID]r3.Vec `json:"moved_pins,omitempty"`

	// Named has the mapper's nodes that a person gave a name, and the markers that such names have become.
	Named map[graphstore.ID]bool `json:"named,omitempty"`

	// Headings says which way a robot is to face at a marker, in degrees from the x axis toward the y axis.
	Headings map[graphstore.ID]float64 `json:"headings,omitempty"`
}

// ConfigBit is set in the ids of the config's markers. By it, a marker goes when the config drops its name.
const ConfigBit graphstore.ID = 1 << 32

// IsConfigMarker reports whether a node is one of the config's names.
func IsConfigMarker(n graphstore.Node) bool { return n.IsMarker() && n.ID&ConfigBit != 0 }

// Expiry says when a zone or a closure ends. The zero value means never.
type Expiry struct {
	For time.Duration `json:"for,omitzero"`
	End time.Time     `json:"end,omitzero"`
}

func expiryAfter(d time.Duration, now time.Time) Expiry {
	if d == 0 {
		return Expiry{}
	}
	return Expiry{For: d, End: now.Add(d)}
}

func (e Expiry) passed(now time.Time) bool { return e.For != 0 && !now.Before(e.End) }

// secondsLeft returns 0 for never, and otherwise whole seconds from 1 up.
func (e Expiry) secondsLeft(now time.Time) float64 {
	if e.For == 0 {
		return 0
	}
	return max(1, e.End.Sub(now).Round(time.Second).Seconds())
}

// resume ties a stored end to the running clock. A board without a battery may start with its clock set back, and
// that must not lengthen anything beyond its stated time from now.
func (e *Expiry) resume() {
	if e.For != 0 {
		e.End = time.Now().Add(min(time.Until(e.End), e.For))
	}
}

// CheckLimits returns an error if a set that no Edit has made holds too many zones or closures.
func (s *Set) CheckLimits() error {
	if err := s.checkClosureLimit(); err != nil {
		return err
	}
	return s.checkZoneLimits()
}

// AnyExpired reports whether the time of some zone or closure is up.
func (s *Set) AnyExpired(now time.Time) bool {
	return slices.ContainsFunc(s.Zones, func(z Zone) bool { return z.passed(now) }) ||
		slices.ContainsFunc(s.Rules, func(r EdgeRule) bool { return r.passed(now) })
}

// Conditions returns the zones and the rules as a map is put under them.
func (s *Set) Conditions() *cells.Conditions {
	c := &cells.Conditions{Edges: make(map[[2]graphstore.ID]graphstore.Cost, len(s.Rules))}
	for _, z := range s.Zones {
		c.Zones = append(c.Zones, ZoneCondition(z.message(), func(p r3.Vec) r3.Vec { return p }))
	}
	for _, r := range s.Rules {
		c.Edges[r.Ends] = r.Cost
		if r.Barrier != nil {
			c.Zones = append(c.Zones, r.condition())
		}
	}
	return c
}

func (s *Set) clone() Set {
	return Set{
		Zones:     slices.Clone(s.Zones),
		Rules:     slices.Clone(s.Rules),
		MovedPins: cloneOrMake(s.MovedPins),
		Named:     cloneOrMake(s.Named),
		Headings:  cloneOrMake(s.Headings),
	}
}

func cloneOrMake[V any](m map[graphstore.ID]V) map[graphstore.ID]V {
	clone := make(map[graphstore.ID]V, len(m))
	maps.Copy(clone, m)
	return clone
}

func (s *Set) entries() int { return len(s.MovedPins) + len(s.Named) + len(s.Headings) }

// Bytes estimates the memory that the set holds, with its conditions.
func (s *Set) Bytes() int64 {
	const (
		zoneBytes   = 300
		cornerBytes = 40
		ruleBytes   = 450
		entryBytes  = 60
	)
	return int64(zoneBytes*len(s.Zones) + cornerBytes*s.corners() + ruleBytes*len(s.Rules) + entryBytes*s.entries())
}

// MarshalBinary returns the set, for the store.
func (s *Set) MarshalBinary() ([]byte, error) {
	if len(s.Zones)+len(s.Rules)+s.entries() == 0 {
		return nil, nil
	}
	return json.Marshal(s)
}

// UnmarshalBinary replaces the set.
func (s *Set) UnmarshalBinary(data []byte) error {
	*s = Set{}
	if len(data) == 0 {
		return nil
	}
	if err := json.Unmarshal(data, s); err != nil {
		return err
	}
	for n := range s.Zones {
		s.Zones[n].resume()
	}
	for n := range s.Rules {
		s.Rules[n].resume()
	}
	return nil
}
