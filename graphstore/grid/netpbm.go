package grid

import (
	"bufio"
	"cmp"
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
	kind   byte
	levels int // the sample that is white
	err    error
}

func readNetpbm(in *bufio.Reader, allocate func(width, height, bytesPerPixel int) error, setRow func(int, []byte) []int8) error {
	magic, _ := in.Peek(2)
	p := netpbm{in: in, kind: magic[1], levels: 1}
	_, _ = in.Discard(len(magic))
	width, height := p.number(), p.number()
	if p.kind != '1' && p.kind != '4' {
		p.levels = p.number()
	}
	if p.err == nil && (p.levels < 1 || p.levels > math.MaxUint16) {
		return invalid("the picture's greatest shade is %d, outside 1 to %d", p.levels, math.MaxUint16)
	}
	if p.err == nil {
		p.err = allocate(width, height, 0)
	}
	if p.err != nil {
		return p.err
	}
	shades := make([]byte, width)
	for y := 0; y < height && p.err == nil; y++ {
		p.row(shades)
		setRow(y, shades)
	}
	return p.err
}

func (p *netpbm) row(shades []byte) {
	if p.kind == '5' && p.levels == math.MaxUint8 {
		_, p.err = io.ReadFull(p.in, shades)
		return
	}
	var bits byte
	for x := range shades {
		sample := 0
		switch p.kind {
		case '1':
			sample = int('1' - p.word())
		case '4':
			if x%8 == 0 {
				bits = p.next()
			}
			sample = int(^bits >> (7 - x%8) & 1)
		case '3', '6':
			sample = (299*p.sample() + 587*p.sample() + 114*p.sample()) / 1000
		default:
			sample = p.sample()
		}
		if sample > p.levels {
			p.err = cmp.Or(p.err, invalid("the picture has a shade above its greatest, %d", p.levels))
		}
		shades[x] = byte((sample*math.MaxUint8 + p.levels/2) / p.levels)
	}
}

func (p *netpbm) sample() int {
	switch {
	case p.kind <= '3':
		return min(p.number(), math.MaxUint16+1)
	case p.levels > math.MaxUint8:
		return int(p.next())<<8 | int(p.next())
	}
	return int(p.next())
}

func (p *netpbm) next() (c byte) {
	if p.err == nil {
		c, p.err = p.in.ReadByte()
	}
	return c
}

// word returns the first byte after white space and comments.
func (p *netpbm) word() byte {
	for comment := false; p.err == nil; {
		c := p.next()
		if comment = c == '#' || comment && c != '\n' && c != '\r'; !comment && c > ' ' {
			return c
		}
	}
	return '0'
}

// number reads digits and the one byte that ends them.
func (p *netpbm) number() (n int) {
	const tooLarge = 100_000_000
	c := p.word()
	if p.err != nil {
		return 0
	}
	for ; '0' <= c && c <= '9'; c = p.next() {
		n = min(10*n+int(c-'0'), tooLarge)
	}
	for comment := c == '#'; comment && c != '\n' && p.err == nil; {
		c = p.next()
	}
	if errors.Is(p.err, io.EOF) {
		p.err = nil // the last sample need not be followed by anything
	} else if c > ' ' {
		p.err = invalid("the picture has %q where a number should be", c)
	}
	return n
}
