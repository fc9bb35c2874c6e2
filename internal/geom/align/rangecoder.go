package align

// This file is a binary arithmetic coder, which spends a small fraction of a bit on a well-predicted decision.
// Deflate and zstd cannot use the row above as context.

// chance estimates how often a decision is yes. The zero value has seen nothing.
type chance struct {
	yes  uint32 // of 2³²
	seen uint32
}

// learn moves the estimate towards a decision, by less the more it has seen.
func (c *chance) learn(yes bool) {
	const memory = 1 << 12 // decisions
	c.seen = min(c.seen+1, memory)
	if yes {
		c.yes += ^c.yes / (c.seen + 1)
	} else {
		c.yes -= c.yes / (c.seen + 1)
	}
}

// interval is the range of numbers that stand for the decisions so far, less the bytes that are settled.
type interval struct{ low, high uint32 }

// split returns the greatest number that stands for yes.
func (i *interval) split(c *chance) uint32 {
	return i.low + uint32(uint64(i.high-i.low)*uint64(c.yes)>>32)
}

func (i *interval) narrow(split uint32, yes bool) {
	if yes {
		i.high = split
	} else {
		i.low = split + 1
	}
}

// settled reports whether the first byte can no longer change.
func (i *interval) settled() bool { return i.low>>24 == i.high>>24 }

// shift removes the first byte and returns it.
func (i *interval) shift() byte {
	first := byte(i.low >> 24)
	i.low <<= 8
	i.high = i.high<<8 | 0xff
	return first
}

// coder is the encoder or the decoder, so that one model drives both.
type coder interface {
	// code returns the decision: the given one when encoding, and the one read when decoding.
	code(c *chance, yes bool) bool
}

type encoder struct {
	interval
	out []byte
}

func newEncoder(header []byte) *encoder { return &encoder{interval{high: 1<<32 - 1}, header} }

func (e *encoder) code(c *chance, yes bool) bool {
	e.narrow(e.split(c), yes)
	for e.settled() {
		e.out = append(e.out, e.shift())
	}
	return yes
}

// finish returns the bytes. The last one, followed by the zeros that the decoder supplies, lies in the interval.
func (e *encoder) finish() []byte { return append(e.out, byte(e.high>>24)) }

type decoder struct {
	interval
	number uint32
	in     []byte
}

func newDecoder(in []byte) *decoder {
	d := &decoder{interval: interval{high: 1<<32 - 1}, in: in}
	for range 4 {
		d.read()
	}
	return d
}

func (d *decoder) read() {
	d.number <<= 8
	if len(d.in) > 0 {
		d.number |= uint32(d.in[0])
		d.in = d.in[1:]
	}
}

func (d *decoder) code(c *chance, _ bool) bool {
	split := d.split(c)
	yes := d.number <= split
	d.narrow(split, yes)
	for d.settled() {
		d.shift()
		d.read()
	}
	return yes
}
