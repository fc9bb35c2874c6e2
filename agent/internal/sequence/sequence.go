// Package sequence remembers which of a mapper's numbered updates were applied,
// so that a repeat changes nothing and a late or corrected one still counts.
package sequence

import (
	"encoding/json"
	"slices"
)

const (
	maxBoots = 32  // an old one that sent a single update is forgotten, or else the least recently heard
	maxHoles = 128 // within a boot; the oldest is forgotten
)

// Verdict says what to do with an update.
type Verdict int

// The verdicts.
const (
	Fresh  Verdict = iota // apply it
	Repeat                // it was applied before
	TooOld                // whether it was applied is forgotten
)

// Tracker holds the state of the latest boots in bounded memory. The zero
// value has heard of none. It is not safe for concurrent use.
type Tracker struct{ boots []boot }

type boot struct {
	Name    string      `json:"name"`
	Last    uint64      `json:"last"`
	Holes   [][2]uint64 `json:"holes,omitempty"` // rising, inclusive ranges up to Last that were not applied
	Horizon uint64      `json:"horizon,omitempty"`
}

func (t *Tracker) find(name string) int {
	return slices.IndexFunc(t.boots, func(b boot) bool { return b.Name == name })
}

func (b *boot) hole(seq uint64) int {
	return slices.IndexFunc(b.Holes, func(h [2]uint64) bool { return h[0] <= seq && seq <= h[1] })
}

// Judge returns the verdict on an update, and the number that was due next.
func (t *Tracker) Judge(name string, seq uint64) (verdict Verdict, due uint64) {
	var b boot
	if i := t.find(name); i >= 0 {
		b = t.boots[i]
	}
	switch {
	case seq > b.Last || b.hole(seq) >= 0:
		return Fresh, b.Last + 1
	case seq <= b.Horizon:
		return TooOld, b.Last + 1
	}
	return Repeat, b.Last + 1
}

// Record notes what became of a Fresh update.
func (t *Tracker) Record(name string, seq uint64, applied bool) {
	b := boot{Name: name}
	if i := t.find(name); i >= 0 {
		b = t.boots[i]
		t.boots = slices.Delete(t.boots, i, i+1)
	}
	if seq > b.Last {
		if n := len(b.Holes); n > 0 && b.Holes[n-1][1] == b.Last {
			b.Holes[n-1][1] = seq
		} else {
			b.Holes = append(b.Holes, [2]uint64{b.Last + 1, seq})
		}
		b.Last = seq
	}
	if applied {
		b.fill(seq)
	}
	for len(b.Holes) > maxHoles {
		b.Horizon, b.Holes = b.Holes[0][1], slices.Delete(b.Holes, 0, 1)
	}
	if len(t.boots) == maxBoots {
		n := max(0, slices.IndexFunc(t.boots[:maxBoots/2], func(b boot) bool { return b.Last == 1 }))
		t.boots = slices.Delete(t.boots, n, n+1)
	}
	t.boots = append(t.boots, b)
}

// awaits reports whether an update of a boot is missing, or was refused and may come again.
func (t *Tracker) awaits(name string) bool {
	i := t.find(name)
	return i >= 0 && len(t.boots[i].Holes) > 0
}

// giveUp stops waiting for any update that is missing.
func (t *Tracker) giveUp() {
	for i, b := range t.boots {
		if len(b.Holes) > 0 {
			t.boots[i].Horizon, t.boots[i].Holes = b.Holes[len(b.Holes)-1][1], nil
		}
	}
}

func (b *boot) fill(seq uint64) {
	i := b.hole(seq)
	var rest [][2]uint64
	if first := b.Holes[i][0]; first < seq {
		rest = append(rest, [2]uint64{first, seq - 1})
	}
	if last := b.Holes[i][1]; seq < last {
		rest = append(rest, [2]uint64{seq + 1, last})
	}
	b.Holes = slices.Replace(b.Holes, i, i+1, rest...)
}

// MarshalBinary returns the tracker's state, for the store.
func (t *Tracker) MarshalBinary() ([]byte, error) { return json.Marshal(t.boots) }

// UnmarshalBinary restores what MarshalBinary returned.
func (t *Tracker) UnmarshalBinary(data []byte) error {
	if t.boots = nil; len(data) == 0 {
		return nil
	}
	return json.Unmarshal(data, &t.boots)
}
