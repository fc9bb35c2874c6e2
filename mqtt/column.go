package mqtt

import "math/bits"

// A column is a run of integers in a stream of bits, highest bit first. It
// starts with 6 bits: 0 if all its values are 0, and nothing follows; else
// k+1, then one bit that says whether the values are zigzag-coded. A value
// below 2^k is a 1 and k bits. One of n > k bits is n-k zeros and those bits.
const (
	orderBits = 6
	maxOrder  = 1<<orderBits - 2
)

type columnWriter struct {
	out     []byte
	pending uint64
	count   int // of the low bits of pending that are still to be written
	values  []int64
}

// write appends the low n bits of value, whose other bits are 0.
func (w *columnWriter) write(value uint64, n int) {
	const step = 32
	for ; n > step; n -= step {
		w.write(value>>(n-step)&(1<<step-1), step)
		value &= 1<<(n-step) - 1
	}
	w.pending = w.pending<<n | value
	w.count += n
	for ; w.count >= 8; w.count -= 8 {
		w.out = append(w.out, byte(w.pending>>(w.count-8)))
	}
}

// flag writes one bit.
func (w *columnWriter) flag(set bool) { w.write(uint64(mark(1, set)), 1) }

// bytes pads the stream with zeros and returns it.
func (w *columnWriter) bytes() []byte {
	padding := (8 - w.count) % 8
	w.write(0, padding)
	return w.out
}

// column writes value(0) to value(n-1).
func (w *columnWriter) column(n int, value func(i int) int64) {
	var union int64
	w.values = w.values[:0]
	for i := range n {
		w.values = append(w.values, value(i))
		union |= w.values[i]
	}
	if union == 0 {
		w.write(0, orderBits)
		return
	}
	signed := union < 0
	var lengths [65]int // how many values have each length in bits
	longest := 0
	for i, v := range w.values {
		if signed {
			v = zigzag(v)
			w.values[i] = v
		}
		length := bits.Len64(uint64(v))
		lengths[length]++
		longest = max(longest, length)
	}
	k := bestOrder(lengths[:longest+1])
	header := uint64(k+1) << 1
	if signed {
		header |= 1
	}
	w.write(header, orderBits+1)
	for _, v := range w.values {
		if length := bits.Len64(uint64(v)); length <= k {
			w.write(1<<k|uint64(v), k+1)
		} else {
			w.write(uint64(v), 2*length-k)
		}
	}
}

// zigzag maps 0, -1, 1, -2 and so on to 0, 1, 2, 3, so that small values have few bits.
func zigzag(v int64) int64 { return v<<1 ^ v>>63 }

func unzigzag(v uint64) uint64 { return v>>1 ^ -(v & 1) }

// differences writes a column of each value less the one before, the first less start.
func (w *columnWriter) differences(n int, start int64, value func(i int) int64) {
	w.column(n, func(i int) int64 {
		previous := start
		start = value(i)
		return start - previous
	})
}

// bestOrder returns the k that takes the fewest bits, given how many values have each length.
func bestOrder(lengths []int) (best int) {
	total := 0
	for _, n := range lengths {
		total += n
	}
	// Raising k costs a bit for each value that fits already, and saves one
	// for each that will not fit even then. The balance only worsens.
	fit := lengths[0]
	for best < min(len(lengths)-1, maxOrder) {
		tooLong := total - fit - lengths[best+1]
		if fit >= tooLong {
			break
		}
		best++
		fit += lengths[best]
	}
	return best
}

type columnReader struct {
	in     string
	at     int // in bits
	broken bool
}

func (r *columnReader) read(n int) (value uint64) {
	if r.broken || r.at+n > 8*len(r.in) {
		r.broken = true
		return 0
	}
	for end := r.at + n; r.at < end; r.at++ {
		bit := r.in[r.at/8] >> (7 - r.at%8) & 1
		value = value<<1 | uint64(bit)
	}
	return value
}

func (r *columnReader) flag() bool { return r.read(1) == 1 }

func (r *columnReader) exhausted() bool { return r.at == 8*len(r.in) }

func (r *columnReader) column(n int) []int64 {
	values := make([]int64, n)
	k := int(r.read(orderBits)) - 1
	if k < 0 {
		return values
	}
	signed := r.flag()
	for i := range values {
		v := r.value(k)
		if signed {
			v = unzigzag(v)
		}
		values[i] = int64(v)
	}
	return values
}

func (r *columnReader) value(k int) uint64 {
	length := k
	for r.read(1) == 0 {
		length++
		if r.broken || length > 64 {
			r.broken = true
			return 0
		}
	}
	if length == k {
		return r.read(k)
	}
	return 1<<(length-1) | r.read(length-1)
}

// sums undoes columnWriter.differences.
func (r *columnReader) sums(n int, start int64) []int64 {
	values := r.column(n)
	for i, v := range values {
		start += v
		values[i] = start
	}
	return values
}
