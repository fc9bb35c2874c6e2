package align

const (
	nodeSpacing = 3.0 // metres, at least
	maxNodes    = 4096
)

// bendRounds start stiff and far-sighted, and end supple and exact.
var bendRounds = [...]struct {
	reach     float64 // metres within which a facet looks for a wall
	stiffness float64 // two neighbouring nodes hold together as firmly as so many metres of wall hold a node
}{{1.0, 2}, {1.0, 1}, {0.8, 0.5}, {0.8, 0.5}, {0.6, 0.5}, {0.4, 0.5}, {0.3, 0.5}}

// bend is a pose followed by a smooth displacement. Maps that were built apart drift apart, so no rigid
// motion lays one on the other everywhere.
type bend struct {
	pose    pose
	lattice lattice // in the moving surface, with a node at the low corner of each square
	offsets []vec   // of each node; nil if nothing is bent
}

// corners returns the four nodes around a point of the moving surface, and the share of each in its displacement.
func (b *bend) corners(p vec) (nodes [4]int, shares [4]float64) {
	width, height := b.lattice.width, b.lattice.height
	p = b.lattice.place(p)
	p = vec{min(max(p.x, 0), float64(width-1)), min(max(p.y, 0), float64(height-1))}
	x, y := min(int(p.x), width-2), min(int(p.y), height-2)
	right, up := p.x-float64(x), p.y-float64(y)
	first := y*width + x
	nodes = [4]int{first, first + 1, first + width, first + width + 1}
	shares = [4]float64{(1 - right) * (1 - up), right * (1 - up), (1 - right) * up, right * up}
	return nodes, shares
}

func (b *bend) offset(p vec) vec {
	var sum vec
	if b.offsets == nil {
		return sum
	}
	nodes, shares := b.corners(p)
	for i, node := range nodes {
		sum = sum.plus(b.offsets[node].times(shares[i]))
	}
	return sum
}

func (b *bend) apply(p vec) vec { return b.pose.apply(p).plus(b.offset(p)) }

// undo is the inverse of apply, nearly, since the displacement changes slowly.
func (b *bend) undo(p vec) vec {
	guess := b.pose.undo(p)
	if b.offsets == nil {
		return guess
	}
	for range 2 {
		guess = b.pose.undo(p.minus(b.offset(guess)))
	}
	return guess
}

// pull is what the walls around a node ask of its offset.
type pull struct {
	stiffness symmetric
	force     vec
}

// bendToFit bends the moving surface, from a pose, so that its walls meet those of the fixed one.
func (m *matcher) bendToFit(p pose, facets []facet) *bend {
	b := &bend{pose: p, lattice: cover(m.moving.bounds(), nodeSpacing, maxNodes)}
	b.offsets = make([]vec, b.lattice.count())
	if m.pulls == nil {
		m.pulls = make([]pull, len(b.offsets))
	}
	pulls := m.pulls

	// Only the nodes near walls are linked, so that two wings of a building bend apart freely.
	used := make([]bool, len(b.offsets))
	for _, f := range facets {
		nodes, _ := b.corners(f.at)
		for _, node := range nodes {
			used[node] = true
		}
	}

	for _, round := range bendRounds {
		clear(pulls)
		for i := range facets {
			f := &facets[i]
			c, ok := m.contact(f, b.apply(f.at), p.turn, round.reach+m.cell)
			if !ok {
				continue
			}
			nodes, shares := b.corners(f.at)
			for k, node := range nodes {
				weight := c.weight * shares[k]
				wanted := c.gap + b.offsets[node].dot(c.normal)
				pulls[node].stiffness.add(c.normal, weight)
				pulls[node].force = pulls[node].force.plus(c.normal.times(weight * wanted))
			}
		}
		b.relax(pulls, used, round.stiffness)
	}
	return b
}

// relax moves each node to where the walls and its neighbours balance, by Gauss and Seidel's method.
func (b *bend) relax(pulls []pull, used []bool, stiffness float64) {
	const (
		sweeps  = 12
		damping = 1e-3 // holds a node that nothing else does
	)
	width, height := b.lattice.width, b.lattice.height
	for range sweeps {
		for node, p := range pulls {
			if !used[node] {
				continue
			}
			force, hold := p.force, damping
			for _, step := range sides {
				x, y := node%width+step[0], node/width+step[1]
				other := y*width + x
				if x >= 0 && y >= 0 && x < width && y < height && used[other] {
					force = force.plus(b.offsets[other].times(stiffness))
					hold += stiffness
				}
			}
			b.offsets[node] = p.stiffness.solve(force, hold)
		}
	}
}
