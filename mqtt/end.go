package mqtt

import (
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

// End is the very spot that a terminal stands for, a straight step away from the place that it was matched to.
// Both encodings round the position to centimetres, and the heading to tenths of a degree.
type End struct {
	Known   bool // false where the terminal is its place, a room or an object
	Pos     r3.Vec
	Heading *float64 // degrees anticlockwise from the x axis, if the spot has a way to face
}

// end returns the End of a terminal. Here and below, terminals count through the sources and then the targets.
func (r *Reply) end(terminal int) End {
	if terminal >= len(r.Ends) {
		return End{}
	}
	return r.Ends[terminal]
}

func (r *Reply) terminalCount() int { return len(r.Sources) + len(r.Targets) }

func (r *Reply) hasEnds() bool {
	return r.hasMap() && slices.ContainsFunc(r.Ends, func(e End) bool { return e.Known })
}

// placeOf returns the position of a terminal's place. If the reply lacks that node, it returns the origin and false.
func (r *Reply) placeOf(terminal int) (latticePos, bool) {
	var id graphstore.ID
	if terminal < len(r.Sources) {
		id = r.Sources[terminal]
	} else {
		id = r.Targets[terminal-len(r.Sources)]
	}
	slot := slices.IndexFunc(r.Nodes, func(n Node) bool { return n.ID == id })
	if slot < 0 {
		return latticePos{}, false
	}
	return latticeOf(r.Nodes[slot].Pos), true
}

// step returns the centimetres between a terminal's place and its spot, or 0 if either is not known.
func (r *Reply) step(terminal int) int64 {
	end := r.end(terminal)
	place, found := r.placeOf(terminal)
	if !end.Known || !found {
		return 0
	}
	return chord(place, latticeOf(end.Pos))
}

func tenthsOfDegree(degrees float64) int64 { return int64(math.Round(math.Mod(degrees, 360) * 10)) }

func (r *Reply) appendEnds(b []byte) []byte {
	b = append(b, '[')
	for terminal := range r.terminalCount() {
		b = appendMark(b, ",", terminal > 0)
		end := r.end(terminal)
		if !end.Known {
			b = append(b, "null"...)
			continue
		}
		b = appendPosition(append(b, `{"pos":`...), end.Pos)
		if end.Heading != nil {
			degrees := float64(tenthsOfDegree(*end.Heading)) / 10
			b = strconv.AppendFloat(append(b, `,"heading":`...), degrees, 'f', -1, 64)
		}
		b = appendMetres(append(b, `,"cost":`...), metres(r.step(terminal)))
		b = append(b, '}')
	}
	return append(b, ']')
}

// end reads an End of a JSON reply. Its cost follows from the positions.
func (d *decoder) end() (e End) {
	if d.peek() == nullToken {
		d.skip()
		return e
	}
	d.object(func(key string) {
		switch key {
		case "pos":
			e.Known = true
			e.Pos = d.point()
		case "heading":
			e.Heading = new(d.number())
		}
	})
	if !e.Known {
		d.fail("an end needs a pos")
	}
	return e
}

// packEnds writes the ends after the map's last column, where earlier releases stop reading.
// It starts with a 1, which tells it from the zeros that pad a map without ends.
func (r *Reply) packEnds(w *columnWriter) {
	var across, up, headings []int64
	w.flag(true)
	for terminal := range r.terminalCount() {
		end := r.end(terminal)
		w.flag(end.Known)
		if !end.Known {
			continue
		}
		w.flag(end.Heading != nil)
		if end.Heading != nil {
			headings = append(headings, tenthsOfDegree(*end.Heading))
		}
		spot := latticeOf(end.Pos)
		place, _ := r.placeOf(terminal)
		across = append(across, spot[0]-place[0], spot[1]-place[1])
		up = append(up, spot[2]-place[2])
	}
	for _, values := range [][]int64{across, up, headings} {
		if len(values) > 0 {
			w.column(len(values), func(i int) int64 { return values[i] })
		}
	}
}

func (r *Reply) unpackEnds(in *columnReader) {
	r.Ends = nil
	if in.exhausted() || !in.flag() {
		return
	}
	r.Ends = make([]End, r.terminalCount())
	var known, headed []int
	for terminal := range r.Ends {
		if !in.flag() {
			continue
		}
		known = append(known, terminal)
		if in.flag() {
			headed = append(headed, terminal)
		}
	}
	across := in.column(2 * len(known))
	up := in.column(len(known))
	for i, terminal := range known {
		place, _ := r.placeOf(terminal)
		spot := latticePos{place[0] + across[2*i], place[1] + across[2*i+1], place[2] + up[i]}
		r.Ends[terminal] = End{Known: true, Pos: spot.vec()}
	}
	if len(headed) == 0 {
		return
	}
	for i, tenths := range in.column(len(headed)) {
		r.Ends[headed[i]].Heading = new(float64(tenths) / 10)
	}
}

// checkEnds refuses decoded ends that do not fit the reply.
func (r *Reply) checkEnds() *Error {
	if len(r.Ends) != 0 && len(r.Ends) != r.terminalCount() {
		return Errorf(BadMessage, "the reply has %d ends for %d sources and targets", len(r.Ends), r.terminalCount())
	}
	for i, end := range r.Ends {
		if !graphstore.ValidPosition(end.Pos) {
			return Errorf(BadMessage, "ends[%d] has no valid position", i)
		}
	}
	return nil
}
