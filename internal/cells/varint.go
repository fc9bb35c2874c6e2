package cells

import "encoding/binary"

type writer []byte

func (w *writer) put(numbers ...uint64) {
	for _, n := range numbers {
		*w = binary.AppendUvarint(*w, n)
	}
}

func (w *writer) signed(n int64) { *w = binary.AppendVarint(*w, n) }

func (w *writer) text(s string) { *w = append(binary.AppendUvarint(*w, uint64(len(s))), s...) }

// reader reads what a writer wrote, and zeros once it has failed.
type reader struct {
	data []byte
	at   int
	err  error
}

func (r *reader) fail()     { r.at, r.err = len(r.data), errMalformed }
func (r *reader) left() int { return len(r.data) - r.at }

func (r *reader) number() (n uint64) {
	for shift := 0; r.at < len(r.data); shift += 7 {
		b := r.data[r.at]
		r.at++
		if n |= uint64(b&0x7f) << shift; b < 0x80 {
			return n
		}
	}
	r.err = errMalformed
	return 0
}

func (r *reader) signed() int64 {
	n := r.number()
	return int64(n>>1) ^ -int64(n&1)
}

func (r *reader) below(n uint64, limit int) int32 {
	if n >= uint64(limit) {
		r.fail()
		return 0
	}
	return int32(n)
}

// count reads a number of things that each take a byte at least.
func (r *reader) count() int {
	n := r.number()
	return int(r.below(n, r.left()+1))
}

func (r *reader) bytes() []byte {
	n := r.count()
	r.at += n
	return r.data[r.at-n : r.at]
}
