package align

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"

	"github.com/cairn-robotics/cairn/graphstore"
)

// Limits on an encoded copy.
const (
	MinBytes = 64
	MaxBytes = 1 << 16
)

const (
	encodingVersion = 1
	checksumBytes   = 4
)

// ErrMalformed is wrapped by every error of Decode.
var ErrMalformed = errors.New("malformed copy of a grid")

// Encode returns the copy in at most budget bytes, with cells as fine as fit. A budget over MaxBytes counts as
// MaxBytes, and one under MinBytes is an error. docs/align.md gives the format.
func (c *Copy) Encode(budget int) ([]byte, error) {
	if budget < MinBytes {
		return nil, fmt.Errorf("a copy of a grid needs at least %d bytes, and the budget is %d", MinBytes, budget)
	}
	budget = min(budget, MaxBytes)
	data := c.encode()
	if len(data) <= budget {
		return data, nil
	}

	// The bytes fall about as the cell size to the power of 1.5. The cell grows by less than that calls for, so
	// the search approaches the budget from above, and ends at the finest cell that fits or next to it.
	g := c.Grid()
	for cell := c.cell; len(data) > budget; {
		if cell == coarsestCell {
			return nil, fmt.Errorf("the grid needs %d bytes even in its coarsest copy, and the budget is %d",
				len(data), budget)
		}
		excess := min(len(data)-budget, 2*budget)
		step := cell * excess / (len(data) + budget)
		cell = min(cell+max(1, step), coarsestCell)
		data = resample(g, c.halfDegrees, cell).encode()
	}
	return data, nil
}

func (c *Copy) encode() []byte {
	header := []byte{encodingVersion}
	for _, field := range c.fields() {
		header = binary.AppendVarint(header, int64(*field.value))
	}
	e := newEncoder(header)
	c.codeCells(e, func(int, uint8) {})
	data := e.finish()
	return binary.LittleEndian.AppendUint32(data, crc32.ChecksumIEEE(data))
}

// Decode reads what Encode wrote. It checks the size, the checksum and every limit before it allocates the cells.
func Decode(data []byte) (*Copy, error) {
	l, body, err := readHeader(data)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrMalformed, err)
	}
	c := &Copy{layout: l, cells: make([]uint8, l.width*l.height)}
	c.codeCells(newDecoder(body), func(index int, state uint8) { c.cells[index] = state })
	return c, nil
}

// CodingBytes bounds the memory that it takes to decode a copy, move it and encode it again.
// It is 0 for what Decode refuses.
func CodingBytes(data []byte) int64 {
	l, _, _ := readHeader(data)
	return 5 * int64(l.width*l.height)
}

// field is a number of the header, with its limits.
type field struct {
	name        string
	value       *int
	least, most int64
}

func (l *layout) fields() [6]field {
	const farthest = 2 * graphstore.MaxCoordinate * 100 // centimetres, along turned axes
	return [...]field{
		{"width", &l.width, 1, maxSide},
		{"height", &l.height, 1, maxSide},
		{"cell size", &l.cell, finestCell, coarsestCell},
		{"direction", &l.halfDegrees, 0, 179},
		{"left edge", &l.left, -farthest, farthest},
		{"bottom edge", &l.bottom, -farthest, farthest},
	}
}

// readHeader returns the layout and the coded cells.
func readHeader(data []byte) (layout, []byte, error) {
	switch {
	case len(data) > MaxBytes:
		return layout{}, nil, fmt.Errorf("%d bytes are over the limit of %d", len(data), MaxBytes)
	case len(data) <= checksumBytes:
		return layout{}, nil, fmt.Errorf("it has only %d bytes", len(data))
	case data[0] != encodingVersion:
		return layout{}, nil, fmt.Errorf("its version is %d, and only %d is known", data[0], encodingVersion)
	}
	end := len(data) - checksumBytes
	if crc32.ChecksumIEEE(data[:end]) != binary.LittleEndian.Uint32(data[end:]) {
		return layout{}, nil, errors.New("its checksum is wrong")
	}

	var l layout
	rest := data[1:end]
	for _, f := range l.fields() {
		value, size := binary.Varint(rest)
		if size <= 0 {
			return layout{}, nil, fmt.Errorf("its %s cannot be read", f.name)
		}
		if value < f.least || value > f.most {
			return layout{}, nil, fmt.Errorf("its %s, %d, is outside %d to %d", f.name, value, f.least, f.most)
		}
		*f.value = int(value)
		rest = rest[size:]
	}
	if l.width*l.height > MaxCells {
		return layout{}, nil, fmt.Errorf("%d by %d cells are over the limit of %d in all", l.width, l.height, MaxCells)
	}
	return l, rest, nil
}

// codeCells passes every cell through a coder, and gives store each result. A cell is predicted from six that
// come before it. It takes up to two decisions: whether it is as the cell above, and if not, which of the other
// two states it has.
func (c *Copy) codeCells(coder coder, store func(index int, state uint8)) {
	const (
		nearContexts = 3 * 3 * 3
		allContexts  = nearContexts * nearContexts
	)
	var near [nearContexts][2]chance
	var all [allContexts][2]chance
	for i := range near {
		near[i] = [2]chance{{yes: 1 << 31}, {yes: 1 << 31}}
	}

	for y := range c.height {
		for x := range c.width {
			above := c.at(x, y-1)
			nearContext := int(above*9 + c.at(x-1, y)*3 + c.at(x-1, y-1))
			farContext := int(c.at(x+1, y-1)*9 + c.at(x-2, y)*3 + c.at(x, y-2))
			decide := func(question int, yes bool) bool {
				general := &near[nearContext][question]
				special := &all[nearContext*nearContexts+farContext][question]
				if special.seen == 0 { // a kilobyte is too short for each context to learn from nothing
					*special = chance{yes: general.yes, seen: 1}
				}
				yes = coder.code(special, yes)
				special.learn(yes)
				if special.seen < 32 {
					general.learn(yes)
				}
				return yes
			}

			actual := c.cells[y*c.width+x]
			state := above
			if !decide(0, actual == above) {
				state = (above + 1) % states
				if !decide(1, actual == state) {
					state = (above + 2) % states
				}
			}
			store(y*c.width+x, state)
		}
	}
}
