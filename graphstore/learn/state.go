package learn

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"

	"github.com/cairn-robotics/cairn/graphstore"
)

// ErrState is wrapped by the error for bytes that MarshalBinary did not write.
var ErrState = errors.New("unreadable learner state")

const stateVersion = 1

// The state is these records, little-endian. Their sizes are fixed so that a
// change to one site moves no other, and a store can write just that part.
type (
	savedHead struct {
		Version                 uint8
		HasInherited, HasResent bool
		Clock, ResentUntil      float64
		Inherited               savedEvidence
		Spans, Patches          uint32
	}
	savedSpan struct {
		Ends     siteKey
		Evidence savedEvidence
	}
	savedPatch struct {
		Place    graphstore.ID
		Evidence savedEvidence
	}
	savedEvidence struct {
		Metres, Seconds float32
		At              uint32
	}
)

func (t *site) saved() savedEvidence { return savedEvidence{t.metres, t.seconds, t.at} }

// restore sets a site's evidence, and reports whether the numbers are possible.
func (t *site) restore(e savedEvidence) (ok bool) {
	const most = 1e12
	t.metres = e.Metres
	t.seconds = e.Seconds
	t.at = e.At
	inRange := e.Metres >= 0 && e.Metres < most && e.Seconds >= 0 && e.Seconds < most
	return inRange && (e.Seconds > 0 || e.Metres < forgottenMetres)
}

// MarshalBinary returns the evidence: 20 bytes for every metre or so of route
// that is remembered, and at most 140 kB. It changes only while the robot moves,
// or when the map loses places.
func (l *Learner) MarshalBinary() ([]byte, error) {
	spans := make([]savedSpan, len(l.spans.sites))
	patches := make([]savedPatch, len(l.patches.sites))
	for n, t := range l.spans.sites {
		spans[n] = savedSpan{t.key, t.saved()}
	}
	for n, t := range l.patches.sites {
		patches[n] = savedPatch{t.key[0], t.saved()}
	}
	head := savedHead{
		Version:      stateVersion,
		HasInherited: l.hasInherited,
		HasResent:    l.hasResent,
		Clock:        l.clock,
		ResentUntil:  l.resentUntil,
		Inherited:    l.inherited.saved(),
		Spans:        uint32(len(spans)),
		Patches:      uint32(len(patches)),
	}
	var data []byte
	for _, part := range []any{head, patches, spans} {
		var err error
		data, err = binary.Append(data, binary.LittleEndian, part)
		if err != nil {
			return nil, err
		}
	}
	return data, nil
}

// UnmarshalBinary replaces the Learner by a saved one; no data is a new one.
// After ErrState it is unchanged.
func (l *Learner) UnmarshalBinary(data []byte) error {
	if len(data) == 0 {
		*l = Learner{Elsewhere: l.Elsewhere}
		return nil
	}
	if data[0] != stateVersion {
		return fmt.Errorf("%w: it is version %d, and this release reads %d", ErrState, data[0], stateVersion)
	}
	var head savedHead
	used, err := binary.Decode(data, binary.LittleEndian, &head)
	if err != nil {
		return fmt.Errorf("%w: %d bytes are too few", ErrState, len(data))
	}
	if head.Patches > maxPatches || head.Spans > maxSpans {
		return fmt.Errorf("%w: %d patches and %d spans are over the limits of %d and %d",
			ErrState, head.Patches, head.Spans, maxPatches, maxSpans)
	}
	patches := make([]savedPatch, head.Patches)
	spans := make([]savedSpan, head.Spans)
	if want := used + binary.Size(patches) + binary.Size(spans); len(data) != want {
		return fmt.Errorf("%w: it has %d bytes, not %d", ErrState, len(data), want)
	}
	// The length is right, so neither can fail.
	n, _ := binary.Decode(data[used:], binary.LittleEndian, patches)
	_, _ = binary.Decode(data[used+n:], binary.LittleEndian, spans)

	next := Learner{
		Elsewhere:    l.Elsewhere,
		clock:        head.Clock,
		resentUntil:  head.ResentUntil,
		hasInherited: head.HasInherited,
		hasResent:    head.HasResent,
	}
	ok := next.inherited.restore(head.Inherited) && head.Clock >= 0 && head.Clock < math.MaxInt64
	for _, patch := range patches {
		ok = ok && next.patches.restore(siteKey{patch.Place}, patch.Evidence)
	}
	for _, span := range spans {
		ok = ok && next.spans.restore(span.Ends, span.Evidence)
	}
	if !ok {
		return fmt.Errorf("%w: it holds a site twice, or an impossible number", ErrState)
	}
	*l = next
	return nil
}

func (t *table) restore(key siteKey, e savedEvidence) (ok bool) {
	return t.find(key) == nil && t.insert(key).restore(e)
}
