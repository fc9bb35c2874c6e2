package grid

import (
	"bufio"
	"errors"
	"io"
	"math"
)

// Netpbm is read here, a row at a time, so that the usual map takes no memory beside its cells.

func isNetpbm(in *bufio.Reader) bool {
	magic, _ := in.Peek(2)
	return len(magic) == 2 && magic[0] == 'P' && '1' <= magic[1] && magic[1] <= '6'
}

// netpbm reads the formats P1 to P6 and keeps the first error.
type netpbm struct {
	in     *bufio.Reader
	kind   byte // the digit after the P
	levels int  // the sample that is white
	err    error
}

func (r *pictureReader) readNetpbm(in *bufio.Reader) error {
	magic, _ := in.Peek(2)
	p := netpbm{in: in, kind: magic[1], levels: 1}
	_, _ = in.Discard(len(magic))
	width := p.number()
	height := p.number()
	if p.kind != '1' && p.kind != '4' { // those two are black and white
		p.levels = p.number()
	}
	if p.err != nil {
		return p.err
	}
	if p.levels < 1 || p.levels > math.MaxUint16 {
		return invalid("the picture's greatest shade is %d, outside 1 to %d", p.levels, math.MaxUint16)
	}
	if err := r.allocate(width, height, 0); err != nil {
		return err
	}
	shades := make([]byte, width)
	for y := range height {
		p.readRow(shades)
		if p.err != nil {
			return p.err
		}
		r.setRow(y, shades)
	}
	return nil
}

// readRow fills shades with the next row, scaled from 0 for black to 255 for white.
func (p *netpbm) readRow(shades []byte) {
	if p.kind == '5' && p.levels == math.MaxUint8 {
		_, p.err = io.ReadFull(p.in, shades)
		return
	}
	var bits byte
	for x := range shades {
		var sample int
		switch p.kind {
		case '1':
			sample = int('1' - p.skipSpace())
		case '4':
			if x%8 == 0 {
				bits = p.next()
			}
			sample = int(^bits >> (7 - x%8) & 1)
		case '3', '6':
			red := p.sample()
			green := p.sample()
			blue := p.sample()
			sample = (redWeight*red + greenWeight*green + blueWeight*blue) / 1000
		default:
			sample = p.sample()
		}
		if sample > p.levels && p.err == nil {
			p.err = invalid("the picture has a shade above its greatest, %d", p.levels)
		}
		shades[x] = byte((sample*math.MaxUint8 + p.levels/2) / p.levels)
	}
}

// sample reads one channel of one pixel, which is text, two bytes or one byte.
func (p *netpbm) sample() int {
	switch {
	case p.kind <= '3':
		return min(p.number(), math.MaxUint16+1)
	case p.levels > math.MaxUint8:
		high := p.next()
		low := p.next()
		return int(high)<<8 | int(low)
	}
	return int(p.next())
}

func (p *netpbm) next() (c byte) {
	if p.err == nil {
		c, p.err = p.in.ReadByte()
	}
	return c
}

// skipSpace returns the first byte after white space and comments.
func (p *netpbm) skipSpace() byte {
	inComment := false
	for p.err == nil {
		c := p.next()
		switch {
		case c == '#':
			inComment = true
		case c == '\n' || c == '\r':
			inComment = false
		case !inComment && c > ' ':
			return c
		}
	}
	return '0'
}

// number reads digits and the one byte that ends them.
func (p *netpbm) number() (n int) {
	const tooLarge = 100_000_000
	c := p.skipSpace()
	if p.err != nil {
		return 0
	}
	for '0' <= c && c <= '9' {
		n = min(10*n+int(c-'0'), tooLarge)
		c = p.next()
	}
	if c == '#' {
		for c != '\n' && p.err == nil {
			c = p.next()
		}
	}
	if errors.Is(p.err, io.EOF) {
		p.err = nil // the last sample need not be followed by anything
	} else if c > ' ' {
		p.err = invalid("the picture has %q where a number should be", c)
	}
	return n
}
