package diskstore_test

import (
	"bytes"
	"compress/gzip"
	"io"
	"os"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

// version1 is what testdata/version1.db.gz holds: every field, several pages,
// and a save in place. Neither may ever change; a new format gets a new pair.
func version1() (*graphstore.Snapshot, map[string][]byte) {
	building, door := graphstore.NewID('B', 0), graphstore.NewID('O', 1<<40)
	s := must(grid(300, 0).Apply(graphstore.Update{
		Pace:        0.625,
		RemoveNodes: []graphstore.ID{place(17)},
		Nodes: []graphstore.Node{
			{ID: building, Layer: graphstore.Buildings, Factor: 1300},
			{
				ID: room(1), Layer: graphstore.Rooms, Pos: r3.Vec{X: -1e6, Y: 0.5},
				Parent: building, Name: "Küche", Factor: 5000,
			},
			{ID: door, Layer: graphstore.Objects, Parent: place(3), Label: "door"},
		},
		Edges: []graphstore.Edge{
			{A: room(0), B: room(1), Factor: 3000},
			{A: place(2), B: place(250), Way: "\x00\xff", Detour: 70_000, Clearance: 300, Factor: 900},
		},
	}))
	return s, map[string][]byte{"short": {1}, "long": bytes.Repeat([]byte("0123456"), 400)}
}

func TestOpen_Version1(t *testing.T) {
	compressed := must(os.ReadFile("testdata/version1.db.gz"))
	unzipped := must(gzip.NewReader(bytes.NewReader(compressed)))
	dir := holding(t, must(io.ReadAll(unzipped)))
	want, state := version1()
	wantStored(t, dir, want, state)

	store := open(t, dir)
	next := moved(must(store.Load()), 2)
	check(t, store.Save(next, nil))
	wantStored(t, dir, next, state)
}
