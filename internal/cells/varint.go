package cells

import (
	"encoding/binary"
	"math/bits"
)

// writer appends values as variable-length integers, in which small numbers take few bytes.
type writer []byte

func (w *writer) put(numbers ...uint64) {
	for _, n := range numbers {
		*w = binary.AppendUvarint(*w, n)
	}
}

func (w *writer) signed(n int64) { *w = binary.AppendVarint(*w, n) }

func (w *writer) flag(set bool) {
	if set {
		w.put(1)
	} else {
		w.put(0)
	}
}

// id moves an id's letter from its top byte to its lowest, which makes it a small number.
func (w *writer) id(node id) { w.put(bits.RotateLeft64(uint64(node), 8)) }

func (w *writer) text(s string) {
	w.put(uint64(len(s)))
	*w = append(*w, s...)
}

// reader reads what a writer wrote. Once it has failed it returns zeros, so err need only be checked at the end.
type reader struct {
	data []byte
	at   int
	err  error
}

func (r *reader) fail() {
	r.at = len(r.data)
	r.err = errMalformed
}

// left returns the number of bytes that are not read yet.
func (r *reader) left() int { return len(r.data) - r.at }

func (r *reader) number() (n uint64) {
	for shift := 0; r.at < len(r.data); shift += 7 {
		b := r.data[r.at]
		r.at++
		n |= uint64(b&0x7f) << shift
		if b < 0x80 {
			return n
		}
	}
	r.err = errMalformed
	return 0
}

// signed undoes the zigzag encoding of binary.AppendVarint.
func (r *reader) signed() int64 {
	n := r.number()
	return int64(n>>1) ^ -int64(n&1)
}

func (r *reader) flag() bool { return r.number() != 0 }

func (r *reader) id() id { return id(bits.RotateLeft64(r.number(), -8)) }

// below returns n if it is less than limit, and otherwise fails.
func (r *reader) below(n uint64, limit int) int32 {
	if n >= uint64(limit) {
		r.fail()
		return 0
	}
	return int32(n)
}

// count reads the number of some things that follow, each of which takes a byte at least.
func (r *reader) count() int {
	n := r.number()
	return int(r.below(n, r.left()+1))
}

// bytes reads a length and so many bytes, which it does not copy.
func (r *reader) bytes() []byte {
	n := r.count()
	r.at += n
	return r.data[r.at-n : r.at]
}

func (r *reader) text() string { return string(r.bytes()) }
