package pruned

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore"
)

const ledgerVersion = 1

// ErrDamaged is wrapped by the error for a stored Ledger or Use that cannot be read.
var ErrDamaged = errors.New("damaged record of pruning")

// MarshalBinary returns the ledger in fewer than Bytes bytes and a short header.
func (l *Ledger) MarshalBinary() ([]byte, error) {
	data := append(make([]byte, 0, l.Bytes()+32), ledgerVersion)
	put := func(numbers ...uint64) {
		for _, n := range numbers {
			data = binary.AppendUvarint(data, n)
		}
	}
	put(uint64(len(l.older)))
	var last graphstore.ID
	for _, s := range l.older {
		put(uint64(s.first-last), uint64(s.last-s.first))
		last = s.last
	}
	for _, b := range l.trails.blocks {
		put(uint64(b.first), b.written, uint64(len(b.data)))
		data = append(data, b.data...)
	}
	return data, nil
}

// UnmarshalBinary replaces the ledger, with an empty one if data is empty. It
// keeps Limit, and after an error everything.
func (l *Ledger) UnmarshalBinary(data []byte) error {
	if len(data) == 0 {
		l.Reset()
		return nil
	}
	if data[0] != ledgerVersion {
		return fmt.Errorf("%w: its version is %d, and this program reads %d", ErrDamaged, data[0], ledgerVersion)
	}
	r := reader{rest: data[1:]}
	older := r.ranges()
	t, written := r.trails()
	if r.failed {
		return fmt.Errorf("%w: its %d bytes are cut short or out of order", ErrDamaged, len(data))
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.trails, l.older, l.revision = t, older, max(l.revision, written)+1
	l.shrink(&graphstore.Snapshot{})
	return nil
}

// reader reads varints, and zeros once it has failed.
type reader struct {
	rest   []byte
	failed bool
}

func (r *reader) require(ok bool) {
	if !ok {
		r.rest, r.failed = nil, true
	}
}

func (r *reader) uvarint() uint64 {
	value, n := binary.Uvarint(r.rest)
	r.rest = r.rest[max(0, n):]
	r.require(n > 0)
	return value
}

func (r *reader) varint() int64 {
	value, n := binary.Varint(r.rest)
	r.rest = r.rest[max(0, n):]
	r.require(n > 0)
	return value
}

func (r *reader) ranges() (spans ranges) {
	var last graphstore.ID
	for left := r.uvarint(); left > 0 && !r.failed; left-- {
		s := span{first: last + graphstore.ID(r.uvarint())}
		s.last = s.first + graphstore.ID(r.uvarint())
		r.require(last <= s.first && s.first <= s.last)
		spans, last = append(spans, s), s.last
	}
	return spans
}

func (r *reader) trails() (t trails, written uint64) {
	var next graphstore.ID // the least id that may follow
	for len(r.rest) > 0 {
		b := block{first: graphstore.ID(r.uvarint()), written: r.uvarint()}
		size := r.uvarint()
		if r.require(0 < size && size <= uint64(len(r.rest)) && next <= b.first); r.failed {
			break
		}
		b.data, r.rest = slices.Clone(r.rest[:size]), r.rest[size:]
		next = b.first
		for e := range b.entries() {
			r.require(next <= e.id)
			next = e.id + 1
		}
		r.require(next > b.first)
		t.blocks, t.bytes, written = append(t.blocks, b), t.bytes+b.bytes(), max(written, b.written)
	}
	return t, written
}
