package floor

import (
	"encoding/json"
	"slices"

	"github.com/cairn-robotics/cairn/internal/geom/align"
)

// Blob is the name under which a store keeps its Record.
const Blob = "floor"

// Record is what a map knows of its relation to earlier maps. The zero value is for a first map. It is stored as JSON,
// so the keys must not change. Its slices and maps are replaced, and never changed in place.
type Record struct {
	// Searching says that the map began when another was set aside, so that an earlier map may belong in it.
	Searching bool `json:"searching,omitempty"`

	// Absorbed has the ids of the earlier maps whose content this one holds. RecalledArea is the floor of the last
	// that was recalled, in square metres.
	Absorbed     []uint64 `json:"absorbed,omitempty"`
	RecalledArea float64  `json:"recalled_area,omitempty"`

	Recall *Recall    `json:"recall,omitempty"` // nil unless one is provisional
	Config Placements `json:"config,omitempty"`

	// These are set when the map is set aside.
	ID        uint64 `json:"id,omitempty"`
	NoteCount int    `json:"note_count,omitempty"`
}

// Recall is what was taken from an earlier map, kept so that it can be corrected or taken back.
type Recall struct {
	ID        uint64          `json:"id"`
	Absorbed  []uint64        `json:"absorbed"`
	Area      float64         `json:"area"`      // of its floor, in square metres
	Ground    []byte          `json:"ground"`    // its encoded copy, in its own frame
	Transform align.Transform `json:"transform"` // from that frame to the present one
	Notes     Notes           `json:"notes"`     // as they were put into the present map

	Unfilled bool `json:"unfilled,omitempty"` // the present map goes without the ground that its grid has not seen
}

// Fills reports whether recalled ground is to stand for what the grid has not seen.
func (r *Record) Fills() bool { return r.Recall != nil && !r.Recall.Unfilled }

// StopFilling makes Fills false. There must be a provisional recall.
func (r *Record) StopFilling() {
	recall := *r.Recall
	recall.Unfilled = true
	r.Recall = &recall
}

// Confirm makes the provisional recall final, if there is one.
func (r *Record) Confirm() {
	if r.Recall == nil {
		return
	}
	r.Absorbed = r.allAbsorbed()
	r.RecalledArea = r.Recall.Area
	r.Config = r.Config.confirmed()
	r.Recall = nil
}

// Revoke forgets the provisional recall, and returns the notes that came with it.
func (r *Record) Revoke() (borrowed Notes) {
	if r.Recall != nil {
		borrowed = r.Recall.Notes
	}
	r.Config = r.Config.withoutBorrowed()
	r.Recall = nil
	return borrowed
}

// Borrow begins a provisional recall of what a search has found, with the notes that were moved from it.
func (r *Record) Borrow(found *Found, notes Notes) {
	r.Config = r.Config.borrow(found.Record.Config, found.Alignment)
	r.Recall = &Recall{
		ID:        found.Record.ID,
		Absorbed:  found.Record.allAbsorbed(),
		Area:      found.area,
		Ground:    found.ground,
		Transform: found.Alignment.Transform,
		Notes:     notes,
	}
}

// Label prepares the record of a map that is about to be set aside. The map absorbs its own id, so that if the agent
// is killed before it has started the next, it does not recall itself.
func (r *Record) Label(id uint64, noteCount int) {
	const remembered = 4 * MaxEarlier // older maps have mostly been deleted
	r.ID = id
	r.NoteCount = noteCount
	absorbed := union(r.Absorbed, []uint64{id})
	r.Absorbed = absorbed[max(0, len(absorbed)-remembered):]
}

// Next returns the record of the empty map that follows this one. The config's entries stay behind.
func (r *Record) Next() Record { return Record{Searching: true, Config: r.Config.leftBehind()} }

// allAbsorbed includes the maps of a provisional recall.
func (r *Record) allAbsorbed() []uint64 {
	if r.Recall == nil {
		return r.Absorbed
	}
	return union(r.Absorbed, r.Recall.Absorbed)
}

func union(a, b []uint64) []uint64 {
	both := slices.Concat(a, b)
	slices.Sort(both)
	return slices.Compact(both)
}

// Bytes estimates the memory that the record holds.
func (r *Record) Bytes() int64 {
	const placementBytes, noteBytes = 120, 450
	bytes := placementBytes * len(r.Config)
	if r.Recall != nil {
		bytes += len(r.Recall.Ground) + noteBytes*r.Recall.Notes.Count()
	}
	return int64(bytes)
}

// MarshalBinary returns the record, for the store.
func (r *Record) MarshalBinary() ([]byte, error) {
	if !r.Searching && r.ID == 0 && len(r.Config) == 0 {
		return nil, nil
	}
	return json.Marshal(r)
}

// UnmarshalBinary replaces the record.
func (r *Record) UnmarshalBinary(data []byte) error {
	*r = Record{}
	if len(data) == 0 {
		return nil
	}
	return json.Unmarshal(data, r)
}
