package mqtt

import (
	"math"
	"math/big"
	"slices"
	"sync"

	"github.com/tinylib/msgp/msgp"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

// The bits of a column of marks.
const (
	inferredMark = 1 << iota
	joinMark
)

// appendPacked writes the MessagePack reply. The keys by which a client sorts
// replies are those of JSON; the others have one letter, and the map is packed.
func (r *Reply) appendPacked(b []byte) []byte {
	const emptyMap = 0x80 // its low four bits count the keys
	header := len(b)
	b = append(b, emptyMap)
	key := func(name string) []byte {
		b[header]++
		return msgp.AppendString(b, name)
	}
	b = msgp.AppendString(key("id"), r.ID)
	b = msgp.AppendString(key("robot"), r.Robot)
	b = msgp.AppendString(key("status"), string(r.Status))
	b = msgp.AppendString(key("f"), r.Frame)
	b = msgp.AppendUint64(key("r"), r.Revision)
	if r.Algorithm != "" {
		b = msgp.AppendString(key("a"), r.Algorithm)
	}
	if pace := r.paceMillimetres(); pace != 0 {
		b = msgp.AppendInt64(key("p"), pace)
	}
	if r.hasMap() {
		w := columnWriters.Get().(*columnWriter)
		w.out = w.out[:0]
		r.packMap(w)
		b = msgp.AppendBytes(key("m"), w.bytes())
		columnWriters.Put(w)
	}
	if slices.ContainsFunc(r.Nodes, func(n Node) bool { return n.Origin != "" }) {
		b = msgp.AppendArrayHeader(key("o"), uint32(len(r.Nodes)))
		for _, n := range r.Nodes {
			b = msgp.AppendString(b, n.Origin)
		}
	}
	if r.Cover != nil {
		b = append(key("c"), encode(r.Cover, MessagePack)...)
	}
	if len(r.Grid) > 0 {
		b = msgp.AppendBytes(key("g"), r.Grid)
	}
	if r.Warnings != "" {
		b, _ = r.Warnings.MarshalMsg(key("warnings")) // strings cannot fail
	}
	if r.Error != nil {
		b = append(key("error"), encode(r.Error.clipped(), MessagePack)...)
	}
	if r.Stats != nil {
		b = msgp.AppendMapHeader(key("stats"), 1)
		b = msgp.AppendString(b, "micros")
		b = msgp.AppendInt(b, r.Stats.Micros)
	}
	return b
}

var columnWriters = sync.Pool{New: func() any { return new(columnWriter) }}

func (r *Reply) packMap(w *columnWriter) {
	ids, terminals := r.idTable()
	nodes, edges := r.Nodes, r.Edges
	counts := [...]int{len(nodes), len(ids) - len(nodes), len(edges), len(r.Sources), len(r.Targets), len(r.Unrouted)}
	w.column(len(counts), func(i int) int64 { return int64(counts[i]) })

	w.differences(len(ids), 'p', func(i int) int64 { return int64(ids[i].Letter()) })
	w.differences(len(ids), 0, func(i int) int64 { return int64(ids[i].Number()) })
	w.differences(len(nodes), int64(graphstore.Places), func(i int) int64 { return int64(nodes[i].Layer) })
	positions := make([]latticePos, len(nodes))
	for i, n := range nodes {
		positions[i] = latticeOf(n.Pos)
	}
	for axis := range len(latticePos{}) {
		w.differences(len(nodes), 0, func(i int) int64 { return positions[i][axis] })
	}
	w.column(len(nodes), func(i int) int64 { return mark(inferredMark, nodes[i].Inferred) })

	w.differences(len(edges), 0, func(i int) int64 { return int64(edges[i].A) })
	w.column(len(edges), func(i int) int64 { return int64(edges[i].B - edges[i].A - 1) })
	w.column(len(edges), func(i int) int64 {
		return centimetres(edges[i].Cost) - chord(positions[edges[i].A], positions[edges[i].B])
	})
	w.column(len(edges), func(i int) int64 {
		return mark(inferredMark, edges[i].Inferred) | mark(joinMark, edges[i].Join)
	})

	w.column(len(terminals), func(i int) int64 { return terminals[i] })
	w.differences(len(r.Unrouted), 0, func(i int) int64 {
		source, target := r.Unrouted[i][0], r.Unrouted[i][1]
		return int64(source*len(r.Targets) + target)
	})
	w.column(len(nodes), func(i int) int64 { return centimetres(nodes[i].Clearance) })
	if r.hasEnds() {
		r.packEnds(w)
	}
}

// idTable lists the ids of the nodes, then of the terminals that are not among
// them. It gives each terminal's position in that list, from 1; 0 is null.
func (r *Reply) idTable() (ids []graphstore.ID, terminals []int64) {
	ids = make([]graphstore.ID, len(r.Nodes))
	for i, n := range r.Nodes {
		ids[i] = n.ID
	}
	terminals = make([]int64, len(r.Sources)+len(r.Targets))
	for i, id := range slices.Concat(r.Sources, r.Targets) {
		slot := slices.Index(ids, id)
		if slot < 0 && id != 0 {
			slot = len(ids)
			ids = append(ids, id)
		}
		terminals[i] = int64(slot + 1)
	}
	return ids, terminals
}

func mark(bit int64, set bool) int64 {
	if set {
		return bit
	}
	return 0
}

// latticePos is a position in centimetres.
type latticePos [3]int64

func latticeOf(p r3.Vec) latticePos {
	return latticePos{centimetres(p.X), centimetres(p.Y), centimetres(p.Z)}
}

func (p latticePos) vec() r3.Vec { return r3.Vec{X: metres(p[0]), Y: metres(p[1]), Z: metres(p[2])} }

// chord returns the distance between two positions, rounded down, exactly.
func chord(a, b latticePos) int64 {
	const exactInFloat = 1 << 24
	x, y, z := a[0]-b[0], a[1]-b[1], a[2]-b[2]
	if max(x, y, z) < exactInFloat && min(x, y, z) > -exactInFloat {
		return int64(math.Sqrt(float64(x*x + y*y + z*z)))
	}
	sum := new(big.Int)
	for _, side := range []*big.Int{big.NewInt(x), big.NewInt(y), big.NewInt(z)} {
		sum.Add(sum, side.Mul(side, side))
	}
	return sum.Sqrt(sum).Int64()
}

func (r *Reply) unpackMap(d *decoder) {
	in := &columnReader{in: d.take(bytesToken).text}
	limits := [...]uint64{
		MaxNodes, 2 * MaxTerminals, MaxEdges, MaxTerminals, MaxTerminals, MaxTerminals * MaxTerminals,
	}
	var counts [len(limits)]int
	for i, count := range in.column(len(limits)) {
		if uint64(count) > limits[i] {
			d.failAs(TooLarge, "a count of %d is over the limit of %d", uint64(count), limits[i])
			return
		}
		counts[i] = int(count)
	}
	nodes, spare, edges := counts[0], counts[1], counts[2] // Spare ids are of terminals that are not nodes.
	sources, targets, unrouted := counts[3], counts[4], counts[5]

	ids := make([]graphstore.ID, 1, 1+nodes+spare) // The first is null.
	letters := in.sums(nodes+spare, 'p')
	numbers := in.sums(nodes+spare, 0)
	for i := range letters {
		ids = append(ids, graphstore.NewID(byte(letters[i]), uint64(numbers[i])))
	}
	positions := r.unpackNodes(in, ids[1:1+nodes])
	r.unpackEdges(in, edges, positions)

	r.Sources, r.Targets, r.Unrouted = nil, nil, nil
	for i, slot := range in.column(sources + targets) {
		id := ids[in.index(slot, len(ids))]
		if i < sources {
			r.Sources = append(r.Sources, id)
		} else {
			r.Targets = append(r.Targets, id)
		}
	}
	for _, number := range in.sums(unrouted, 0) {
		pair := in.index(number, sources*targets)
		if !in.broken {
			r.Unrouted = append(r.Unrouted, [2]int{pair / targets, pair % targets})
		}
	}
	for i, clearance := range in.column(nodes) {
		r.Nodes[i].Clearance = max(0, min(metres(clearance), maxClearance))
	}
	r.unpackEnds(in)
	if in.broken {
		d.fail("the packed map is cut short or refers outside itself")
	}
}

// index returns value if it is an index into length items. If not, it marks the stream broken and returns 0.
func (r *columnReader) index(value int64, length int) int {
	if value < 0 || value >= int64(length) {
		r.broken = true
		return 0
	}
	return int(value)
}

func (r *Reply) unpackNodes(in *columnReader, ids []graphstore.ID) []latticePos {
	n := len(ids)
	layers := in.sums(n, int64(graphstore.Places))
	x := in.sums(n, 0)
	y := in.sums(n, 0)
	z := in.sums(n, 0)
	marks := in.column(n)
	positions := make([]latticePos, n)
	r.Nodes = slices.Grow([]Node(nil), n)
	for i, id := range ids {
		positions[i] = latticePos{x[i], y[i], z[i]}
		r.Nodes = append(r.Nodes, Node{
			ID:       id,
			Layer:    graphstore.Layer(in.index(layers[i], int(graphstore.MaxLayer)+1)),
			Pos:      positions[i].vec(),
			Inferred: marks[i]&inferredMark != 0,
		})
	}
	return positions
}

func (r *Reply) unpackEdges(in *columnReader, n int, positions []latticePos) {
	starts := in.sums(n, 0)
	steps := in.column(n)
	excess := in.column(n) // of each cost over the straight line
	marks := in.column(n)
	r.Edges = slices.Grow([]Edge(nil), n)
	for i := range n {
		a := in.index(starts[i], len(positions))
		b := in.index(starts[i]+1+steps[i], len(positions))
		if in.broken {
			return
		}
		r.Edges = append(r.Edges, Edge{
			A:        a,
			B:        b,
			Cost:     metres(chord(positions[a], positions[b]) + excess[i]),
			Inferred: marks[i]&inferredMark != 0,
			Join:     marks[i]&joinMark != 0,
		})
	}
}
