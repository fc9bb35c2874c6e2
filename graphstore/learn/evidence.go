package learn

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

const (
	halfLifeSeconds = 3600 // of driving, anywhere
	// A span that has more evidence than this keeps it longer, in proportion.
	spanMetresPerHalfLife = 12
	forgottenMetres       = 0.01 // evidence that has faded to less is dropped

	maxPatches = 4096
	maxSpans   = 2048
)

// evidence is some driving. Fading scales both numbers, and so keeps the speed.
type evidence struct{ metres, seconds float64 }

func (e evidence) plus(f evidence) evidence {
	return evidence{e.metres + f.metres, e.seconds + f.seconds}
}

func (e evidence) times(k float64) evidence {
	return evidence{float64(k * e.metres), float64(k * e.seconds)}
}

// factor returns how many times longer the driving took than it would at the usual pace.
// The result is drawn toward a prior, which weighs as much as priorMetres of driving.
// A difference that chance could explain is ignored, so an evenly driven map stays untouched.
func (e evidence) factor(pace, prior, priorMetres float64) float64 {
	const chance = 0.35 // the relative scatter of the speed over one metre
	if !(e.metres > 0) {
		return prior
	}
	own := e.seconds * pace / e.metres
	excess := ratio(own, prior) - 1
	belief := max(0, 1-chance*chance/(e.metres*excess*excess))
	return blend(prior, own, belief*e.metres/(e.metres+priorMetres))
}

func ratio(a, b float64) float64 { return max(a/b, b/a) }

// siteKey names a site. A patch's key is its place and 0, and a span's is its two ends in order.
type siteKey [2]graphstore.ID

func spanKey(a, b graphstore.ID) siteKey { return siteKey{min(a, b), max(a, b)} }

// site holds the evidence about a patch or a span. It changes only when it is
// driven, so most of a saved state stays the same from one save to the next.
type site struct {
	key             siteKey
	metres, seconds float32
	at              uint32 // the Learner's clock when metres and seconds were set

	change evidence // the last passes of a span, while they are all unlike the rest. Not saved.

	// Where a patch was last seen, to find it a new place if its own goes. Not saved.
	pos     r3.Vec
	room    graphstore.ID
	located bool
}

// evidence returns what is left of the site's evidence at a reading of the clock.
func (t *site) evidence(now uint32) evidence {
	const mostHalfLives = 48
	age := now - t.at
	halfLife := uint32(halfLifeSeconds)
	if isSpan := t.key[1] != 0; isSpan {
		halfLife *= uint32(min(max(1, t.metres/spanMetresPerHalfLife), mostHalfLives))
	}
	// The decay is linear within each half-life, since math.Exp differs between architectures.
	left := math.Ldexp(1-float64(age%halfLife)/float64(2*halfLife), -int(age/halfLife))
	return evidence{float64(t.metres), float64(t.seconds)}.times(left)
}

func (t *site) set(e evidence, now uint32) {
	t.metres = float32(e.metres)
	t.seconds = float32(e.seconds)
	t.at = now
}

// add lets new evidence displace old, so that about the last memoryMetres count,
// even if the site has inherited more than that.
func (t *site) add(e evidence, memoryMetres float64, now uint32) {
	old := t.evidence(now)
	keptShare := memoryMetres / (max(memoryMetres, old.metres) + e.metres)
	t.set(old.times(keptShare).plus(e), now)
}

// drive adds driving to a patch. The more the speed differs from the known one, the sooner the past is forgotten.
func (t *site) drive(e evidence, now uint32) {
	const usualExcess = 0.12
	memory := float64(patchMemoryMetres)
	if t.metres > 0 && t.seconds > 0 {
		surprise := (ratio(e.metres/e.seconds, float64(t.metres/t.seconds)) - 1) / usualExcess
		memory = max(memory, steadyMemoryMetres/(1+float64(surprise*surprise)))
	}
	t.add(e, memory, now)
}

func (t *site) locate(s *graphstore.Snapshot, place graphstore.Index) {
	t.pos = s.Pos(place)
	t.room = s.ID(roomOf(s, place))
	t.located = true
}

// table is a set of sites, in an order that depends only on what was done to it.
type table struct {
	sites []site
	index map[siteKey]int32
}

// find returns nil or a site, which is valid until the table next changes.
func (t *table) find(key siteKey) *site {
	if n, found := t.index[key]; found {
		return &t.sites[n]
	}
	return nil
}

func (t *table) insert(key siteKey) *site {
	if t.index == nil {
		t.index = map[siteKey]int32{}
	}
	t.index[key] = int32(len(t.sites))
	t.sites = append(t.sites, site{key: key})
	return &t.sites[len(t.sites)-1]
}

// remove moves the last site into position n.
func (t *table) remove(n int) {
	last := len(t.sites) - 1
	t.index[t.sites[last].key] = int32(n)
	delete(t.index, t.sites[n].key)
	t.sites[n] = t.sites[last]
	t.sites = t.sites[:last]
}

// obtain finds or inserts a site. At the limit, it first drops the site with the
// least evidence, where slow driving counts for more than its metres.
func (t *table) obtain(key siteKey, limit int, pace float64, now uint32) *site {
	if found := t.find(key); found != nil {
		return found
	}
	if len(t.sites) >= limit {
		weakest, least := 0, math.Inf(1)
		for n := range t.sites {
			e := t.sites[n].evidence(now)
			if worth := max(e.metres, e.seconds*pace); worth < least {
				weakest, least = n, worth
			}
		}
		t.remove(weakest)
	}
	return t.insert(key)
}
