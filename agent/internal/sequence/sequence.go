// Package sequence remembers which of a mapper's numbered updates were applied,
// so that a repeat changes nothing and a late or corrected one still counts.
//
// A boot is one run of a mapper, within which updates are numbered from 1. A
// [Tracker] keeps each boot's highest number and the gaps below it, and gives a
// [Verdict] on each update. While there is a gap, a [Journal] records what later
// updates change, so that the missing one cannot undo them when it comes.
package sequence

import (
	"encoding/json"
	"slices"
)

const (
	maxBoots = 32  // beyond which forgetBoot drops one
	maxGaps  = 128 // within a boot; beyond it the oldest gap is forgotten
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
type Tracker struct {
	boots []boot // the least recently heard first
}

// boot is the state of one run of a mapper. The JSON keys are those of the store.
type boot struct {
	Name    string `json:"name"`
	Last    uint64 `json:"last"`              // the highest number heard
	Gaps    []gap  `json:"holes,omitempty"`   // in rising order, up to Last
	Horizon uint64 `json:"horizon,omitempty"` // gaps up to this number are forgotten
}

// gap is the first and the last of a run of numbers that were not applied.
type gap [2]uint64

func (g gap) first() uint64 { return g[0] }
func (g gap) last() uint64  { return g[1] }

// find returns the position of a boot, or -1.
func (t *Tracker) find(name string) int {
	return slices.IndexFunc(t.boots, func(b boot) bool { return b.Name == name })
}

// findGap returns the position of the gap that holds a number, or -1.
func (b *boot) findGap(seq uint64) int {
	return slices.IndexFunc(b.Gaps, func(g gap) bool { return g.first() <= seq && seq <= g.last() })
}

// Judge returns the verdict on the update numbered seq of the named boot, and the number that was due next.
func (t *Tracker) Judge(name string, seq uint64) (verdict Verdict, due uint64) {
	var b boot
	if i := t.find(name); i >= 0 {
		b = t.boots[i]
	}
	switch {
	case seq > b.Last || b.findGap(seq) >= 0:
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
		b.advance(seq)
	}
	if applied {
		b.fill(seq)
	}
	for len(b.Gaps) > maxGaps {
		b.Horizon = b.Gaps[0].last()
		b.Gaps = slices.Delete(b.Gaps, 0, 1)
	}
	if len(t.boots) == maxBoots {
		t.forgetBoot()
	}
	t.boots = append(t.boots, b)
}

// forgetBoot drops the least recently heard boot. It prefers one of the older
// half that sent a single update, as `cairn name` does, to a real mapper's.
func (t *Tracker) forgetBoot() {
	single := slices.IndexFunc(t.boots[:maxBoots/2], func(b boot) bool { return b.Last == 1 })
	n := max(0, single)
	t.boots = slices.Delete(t.boots, n, n+1)
}

// awaits reports whether an update of a boot is missing, or was refused and may come again.
func (t *Tracker) awaits(name string) bool {
	i := t.find(name)
	return i >= 0 && len(t.boots[i].Gaps) > 0
}

// awaitsAny reports whether awaits is true of any boot.
func (t *Tracker) awaitsAny() bool {
	return slices.ContainsFunc(t.boots, func(b boot) bool { return len(b.Gaps) > 0 })
}

// giveUp stops waiting for any update that is missing.
func (t *Tracker) giveUp() {
	for i := range t.boots {
		b := &t.boots[i]
		if len(b.Gaps) > 0 {
			b.Horizon = b.Gaps[len(b.Gaps)-1].last()
			b.Gaps = nil
		}
	}
}

// advance raises Last to seq. The new numbers, including seq, count as not applied.
func (b *boot) advance(seq uint64) {
	if n := len(b.Gaps) - 1; n >= 0 && b.Gaps[n].last() == b.Last {
		b.Gaps[n] = gap{b.Gaps[n].first(), seq}
	} else {
		b.Gaps = append(b.Gaps, gap{b.Last + 1, seq})
	}
	b.Last = seq
}

// fill takes a number out of the gap that holds it.
func (b *boot) fill(seq uint64) {
	i := b.findGap(seq)
	old := b.Gaps[i]
	var rest []gap
	if old.first() < seq {
		rest = append(rest, gap{old.first(), seq - 1})
	}
	if seq < old.last() {
		rest = append(rest, gap{seq + 1, old.last()})
	}
	b.Gaps = slices.Replace(b.Gaps, i, i+1, rest...)
}

// MarshalBinary returns the tracker's state, for the store.
func (t *Tracker) MarshalBinary() ([]byte, error) { return json.Marshal(t.boots) }

// UnmarshalBinary restores what MarshalBinary returned.
func (t *Tracker) UnmarshalBinary(data []byte) error {
	t.boots = nil
	if len(data) == 0 {
		return nil
	}
	return json.Unmarshal(data, &t.boots)
}
