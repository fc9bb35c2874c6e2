package sim

import (
	"math/rand/v2"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

const (
	spacingMillimetres = 700
	jitterMillimetres  = 170
	tilesPerBuilding   = 4 // along each side
)

var roomKinds = [...]string{"office", "lab", "kitchen", "store", "workshop", "lounge", "library", "studio", "archive"}

// visit is what later places need to know of an earlier one.
type visit struct {
	place     graphstore.ID
	room      graphstore.ID // of the piece that it came in
	clearance graphstore.Clearance
}

// centroid is a running mean of positions.
type centroid struct {
	sum r3.Vec
	n   float64
}

func (c *centroid) add(p r3.Vec) {
	c.sum = r3.Add(c.sum, p)
	c.n++
}

func (c *centroid) mean() r3.Vec { return r3.Vec{X: c.sum.X / c.n, Y: c.sum.Y / c.n, Z: c.sum.Z / c.n} }

// site is a building node, which stands at the mean of its rooms.
type site struct {
	id graphstore.ID
	centroid
}

// explorer turns floor plans into nodes and edges.
type explorer struct {
	Options
	rng                    *rand.Rand
	places, rooms, objects int            // made so far
	rim, oldRim            map[cell]visit // the places on the edges of this shell's tiles, and of the last shell's
	sites                  map[cell]*site

	block   *block
	origin  cell
	visited []visit // by offset in the block
	piece   graphstore.Update
}

func newExplorer(o Options) *explorer {
	return &explorer{Options: o, rng: newRand(o.Seed), sites: map[cell]*site{}}
}

func newRand(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 0x636169726e)) }

func nextID(letter byte, counter *int) graphstore.ID {
	*counter++
	return graphstore.NewID(letter, uint64(*counter-1))
}

func (e *explorer) lookUp(c cell) visit {
	if e.block.contains(c) {
		return e.visited[e.block.offset(c)]
	}
	if v, ok := e.rim[c.plus(e.origin)]; ok {
		return v
	}
	return e.oldRim[c.plus(e.origin)]
}

// exploreBlock yields a tile's areas depth first, and reports whether to go on.
func (e *explorer) exploreBlock(tile cell, yield func(graphstore.Update) bool) bool {
	e.block = newBlock(styleFor(e.Places), e.rng)
	e.origin = cell{tile.x * e.block.width, tile.y * e.block.height}
	e.visited = make([]visit, len(e.block.cells))
	key := cell{tile.x / tilesPerBuilding, tile.y / tilesPerBuilding}
	if e.sites[key] == nil {
		e.sites[key] = &site{id: graphstore.NewID('B', uint64(len(e.sites)))}
	}
	entries := []cell{e.entrance()}
	for len(entries) > 0 && e.places < e.Places {
		entry := entries[len(entries)-1]
		entries = entries[:len(entries)-1]
		if e.lookUp(entry).place != 0 {
			continue
		}
		entries = append(entries, e.exploreArea(entry, e.sites[key])...)
		if !yield(e.piece) {
			return false
		}
	}
	return true
}

// entrance returns the end of a corridor that touches the map so far.
func (e *explorer) entrance() cell {
	for _, end := range [][2]cell{{{e.block.width - 1, 0}, east}, {{0, e.block.height - 1}, north}} {
		if e.lookUp(end[0].plus(end[1])).place != 0 {
			return end[0]
		}
	}
	return cell{}
}

// exploreArea makes a piece of the area around entry and its doorways, and
// returns the cells of other areas that it saw.
func (e *explorer) exploreArea(entry cell, building *site) (exits []cell) {
	area := e.block.at(entry)
	room := graphstore.Node{ID: nextID('R', &e.rooms), Layer: graphstore.Rooms, Parent: building.id, Name: "corridor"}
	if !e.block.isCorridor(area) {
		room.Name = roomKinds[e.rng.IntN(len(roomKinds))]
	}
	room.Name += " " + strconv.Itoa(e.rooms-1)
	e.piece = graphstore.Update{Nodes: make([]graphstore.Node, 2, 128), Edges: make([]graphstore.Edge, 0, 256)}
	var centre centroid
	queue := []cell{entry}
	for len(queue) > 0 && e.places < e.Places {
		c := queue[0]
		queue = queue[1:]
		if e.lookUp(c).place != 0 {
			continue
		}
		centre.add(e.addPlace(c, room.ID, c == entry))
		for _, d := range sides {
			next := c.plus(d)
			switch e.block.at(next) {
			case wall:
			case area, doorway:
				queue = append(queue, next)
			default:
				exits = append(exits, next)
			}
		}
	}
	room.Pos = centre.mean()
	building.add(room.Pos)
	e.piece.Nodes[0] = graphstore.Node{ID: building.id, Layer: graphstore.Buildings, Pos: building.mean()}
	e.piece.Nodes[1] = room
	return exits
}

func (e *explorer) addPlace(c cell, room graphstore.ID, first bool) r3.Vec {
	b := e.block
	global := c.plus(e.origin)
	place := graphstore.Node{
		ID: nextID('p', &e.places), Layer: graphstore.Places, Parent: room,
		Pos: jittered(global, e.rng), Clearance: graphstore.ClearanceOf(b.clearance(c)),
	}
	// Hydra leaves out of its rooms the doorways and much of what is near a wall.
	nearWall := place.Clearance < spacingMillimetres
	if !first && (b.at(c) == doorway || (nearWall && e.rng.IntN(3) == 0)) {
		place.Parent = 0
	}
	e.piece.Nodes = append(e.piece.Nodes, place)
	if label, ok := b.objects[c]; ok {
		e.piece.Nodes = append(e.piece.Nodes, graphstore.Node{
			ID: nextID('O', &e.objects), Layer: graphstore.Objects, Parent: place.ID, Label: label,
			Pos: r3.Add(jittered(global, e.rng), r3.Vec{Z: 0.5}),
		})
	}
	v := visit{place.ID, room, place.Clearance}
	e.visited[b.offset(c)] = v
	if c.x == 0 || c.y == 0 || c.x == b.width-1 || c.y == b.height-1 {
		e.rim[global] = v
	}
	e.link(c, v)
	return place.Pos
}

func jittered(c cell, rng *rand.Rand) r3.Vec {
	metres := func(i int) float64 {
		return float64(i*spacingMillimetres+rng.IntN(2*jitterMillimetres+1)-jitterMillimetres) / 1000
	}
	return r3.Vec{X: metres(c.x), Y: metres(c.y)}
}

// link joins a new place to those beside it, and gives each square that it
// completes a diagonal, or one time in four both.
func (e *explorer) link(c cell, v visit) {
	for n, d := range sides {
		beside := e.lookUp(c.plus(d))
		if beside.place == 0 {
			continue
		}
		e.addEdge(v, beside)
		turn := sides[(n+1)%len(sides)]
		other := e.lookUp(c.plus(turn))
		opposite := e.lookUp(c.plus(d).plus(turn))
		if other.place == 0 || opposite.place == 0 {
			continue
		}
		dice := e.rng.IntN(8)
		if dice <= 4 {
			e.addEdge(v, opposite)
		}
		if dice >= 3 {
			e.addEdge(beside, other)
		}
	}
}

func (e *explorer) addEdge(a, b visit) {
	edge := graphstore.Edge{A: a.place, B: b.place, Clearance: min(a.clearance, b.clearance)}
	e.piece.Edges = append(e.piece.Edges, edge)
	between := graphstore.Edge{A: min(a.room, b.room), B: max(a.room, b.room)}
	if a.room != b.room && !slices.Contains(e.piece.Edges, between) {
		e.piece.Edges = append(e.piece.Edges, between)
	}
}
