package cells

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/cairn-robotics/cairn/graphstore"
)

// An Importer orders nodes by their key on a curve that fills the plane, and a tile is a range of keys.
const (
	upperKey      = 0 // of every upper node
	leastLowerKey = 1 // of the places and objects

	// sampleEvery is the number of nodes for each key that is sampled to choose the ranges.
	sampleEvery = 16
)

// curveKey returns the Morton code of the 4 m square that a node is in. The codes repeat every 262 km.
func curveKey(n graphstore.Node) uint32 {
	if n.Layer > graphstore.Places {
		return upperKey
	}
	const squareMetres, axisBits = 4, 16
	square := func(metres float64) uint32 {
		fromOrigin := int64(math.Floor(metres / squareMetres))
		return uint32(fromOrigin + 1<<(axisBits-1))
	}
	x, y := square(n.Pos.X), square(n.Pos.Y)
	var key uint32
	for bit := range axisBits {
		key |= (x >> bit & 1) << (2 * bit)
		key |= (y >> bit & 1) << (2*bit + 1)
	}
	return max(leastLowerKey, key)
}

// keyedID is a node's id and its curve key. The id is in halves, so that this takes 12 bytes and not 16.
type keyedID struct{ high, low, key uint32 }

func (k keyedID) id() id { return id(k.high)<<32 | id(k.low) }

// keyIndex holds the key of every node, in order of id.
type keyIndex []keyedID

func (index keyIndex) find(node id) (key uint32, found bool) {
	n, found := sort.Find(len(index), func(n int) int { return cmp.Compare(node, index[n].id()) })
	if !found {
		return 0, false
	}
	return index[n].key, true
}

// indexKeys passes over the input once, and returns the keys of all nodes and a sample of them.
func (im *Importer) indexKeys(ctx context.Context) (index keyIndex, sample []uint32, err error) {
	index = make(keyIndex, 0, im.nodes)
	err = im.input.replay(ctx, sinkFuncs{
		node: func(n graphstore.Node) error {
			key := curveKey(n)
			index = append(index, keyedID{high: uint32(n.ID >> 32), low: uint32(n.ID), key: key})
			if len(index)%sampleEvery == 0 {
				sample = append(sample, max(leastLowerKey, key))
			}
			return nil
		},
		edge: func(graphstore.Edge) error { return nil },
	})
	if err != nil {
		return nil, nil, err
	}
	slices.SortFunc(index, func(a, b keyedID) int { return cmp.Compare(a.id(), b.id()) })
	for n := 1; n < len(index); n++ {
		if index[n].id() == index[n-1].id() {
			return nil, nil, fmt.Errorf("%w: node %v is listed twice", graphstore.ErrInvalid, index[n].id())
		}
	}
	return index, sample, nil
}

// tileStarts returns the least key of each tile, for tiles of about so many nodes.
func tileStarts(sample []uint32, tileNodes int) []uint32 {
	slices.Sort(sample)
	starts := []uint32{upperKey, leastLowerKey}
	for keys := range slices.Chunk(sample, max(1, tileNodes/sampleEvery)) {
		starts = append(starts, keys[0])
	}
	return slices.Compact(starts)
}

// sortIntoTiles divides the input among tiles, of which the first holds the upper nodes. An edge goes into the later
// tile of its two ends, so both are in the map when it is added.
func (im *Importer) sortIntoTiles(ctx context.Context) ([]spool, error) {
	index, sample, err := im.indexKeys(ctx)
	if err != nil {
		return nil, err
	}
	starts := tileStarts(sample, im.m.StepPlaces/2)
	tiles := slices.Repeat([]spool{{scratch: im.input.scratch}}, len(starts))
	tileOf := func(key uint32) *spool {
		next := sort.Search(len(starts), func(n int) bool { return starts[n] > key })
		return &tiles[next-1]
	}
	addNode := func(n graphstore.Node) error { return tileOf(curveKey(n)).AddNode(n) }
	addEdge := func(e graphstore.Edge) error {
		keyA, hasA := index.find(e.A)
		keyB, hasB := index.find(e.B)
		if hasA && hasB {
			return tileOf(max(keyA, keyB)).AddEdge(e)
		}
		missesA := !hasA && !im.wasSkipped(e.A)
		missesB := !hasB && !im.wasSkipped(e.B)
		if missesA || missesB {
			im.dropped++
		}
		return nil
	}
	err = im.input.replay(ctx, sinkFuncs{addNode, addEdge})
	return tiles, err
}
