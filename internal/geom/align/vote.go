package align

import (
	"cmp"
	"context"
	"math"
	"slices"
)

const (
	yawStep = 2 // degrees between the turns that are tried
	yaws    = 360 / yawStep

	// voteSpread is how many steps of yaw two facets may differ by, and still vote.
	voteSpread = 7

	// maxVotingPairs limits the product of the two numbers of facets that vote, and so the time.
	maxVotingPairs = 1_500_000

	ballotSide = 0.4 // metres, the least side of a square of translations
	maxBallots = 1 << 18

	maxProposals = 20_000
)

// candidate is a pose of the moving surface on the fixed one. A greater score is better.
type candidate struct {
	pose   pose
	score  float64
	serial int32 // breaks ties
}

// best sorts candidates, and returns at most limit of them.
func best(candidates []candidate, limit int) []candidate {
	slices.SortFunc(candidates, func(a, b candidate) int {
		if a.score != b.score {
			return cmp.Compare(b.score, a.score)
		}
		return cmp.Compare(a.serial, b.serial)
	})
	return candidates[:min(limit, len(candidates))]
}

// propose returns the poses at which many facets meet. At every yaw, each pair of facets that face the same way
// votes for the translation that would join them, as in a generalised Hough transform.
func (m *matcher) propose(ctx context.Context) ([]candidate, error) {
	// The moving surface is the smaller, so it is thinned no further than this.
	const fewestMoving = 500
	share := min(1, math.Sqrt(maxVotingPairs/float64(len(m.fixed.facets)*len(m.moving.facets))))
	movingCount := max(int(share*float64(len(m.moving.facets))), min(len(m.moving.facets), fewestMoving))
	e := newElection(m.fixed.sample(maxVotingPairs/movingCount), m.moving.sample(movingCount), m.cell)

	proposals := make([]candidate, 0, 2*maxProposals)
	least := 0.0
	for yaw := range yaws {
		err := ctx.Err()
		if err != nil {
			return nil, err
		}
		e.vote(yaw)
		e.peaks(yaw, least, func(c candidate) {
			proposals = append(proposals, c)
			if len(proposals) == 2*maxProposals {
				proposals = best(proposals, maxProposals)
				least = proposals[maxProposals-1].score
			}
		})
	}
	return best(proposals, maxProposals), nil
}

// election counts the votes for where the centre of the moving facets lies.
type election struct {
	squares lattice

	// A ballot has two counts of 16 bits: for the walls along the moving copy's rows, and along its columns.
	ballots []uint32

	// The fixed facets are held in sixteenths of a square, sorted by the way that they face. Each is there
	// twice, a whole turn apart, so that any range of directions is one slice.
	fixed  [][2]int32
	starts [2*yaws + 1]int

	moving []facet
	facing []int // of each moving facet, in steps of yaw
	centre vec
}

const sixteenths = 16

func newElection(fixed, moving []facet, cell float64) *election {
	e := &election{moving: moving}
	bounds := emptyBox()
	for _, f := range moving {
		bounds = bounds.with(f.at)
		e.facing = append(e.facing, facingStep(f.normal))
	}
	e.centre = bounds.centre()
	radius := 0.0
	for _, f := range moving {
		radius = max(radius, f.at.minus(e.centre).length())
	}

	bounds = emptyBox()
	for _, f := range fixed {
		bounds = bounds.with(f.at)
	}
	radius += cell + float64(0.01*(radius+bounds.size().length())) // room for rounding to sixteenths
	margin := vec{radius, radius}
	bounds = box{bounds.low.minus(margin), bounds.high.plus(margin)}
	e.squares = cover(bounds, max(ballotSide, cell), maxBallots)
	e.ballots = make([]uint32, e.squares.count())

	var byFacing [yaws][][2]int32
	for _, f := range fixed {
		p := e.squares.place(f.at).times(sixteenths)
		step := facingStep(f.normal)
		byFacing[step] = append(byFacing[step], [2]int32{int32(p.x), int32(p.y)})
	}
	for step := range 2 * yaws {
		e.fixed = append(e.fixed, byFacing[step%yaws]...)
		e.starts[step+1] = len(e.fixed)
	}
	return e
}

func facingStep(normal vec) int { return (int(math.Round(normal.degrees()/yawStep)) + yaws) % yaws }

func (e *election) vote(yaw int) {
	clear(e.ballots)
	turn := direction(float64(yaw * yawStep))
	ballots, width := e.ballots, int32(e.squares.width)
	for i, f := range e.moving {
		one := uint32(1)
		if math.Abs(f.normal.x) > math.Abs(f.normal.y) {
			one <<= 16
		}
		arm := f.at.minus(e.centre).turned(turn).times(sixteenths / e.squares.side)
		armX, armY := int32(arm.x), int32(arm.y)
		first := (e.facing[i] + yaw - voteSpread + yaws) % yaws
		for _, p := range e.fixed[e.starts[first]:e.starts[first+2*voteSpread+1]] {
			ballots[(p[1]-armY)>>4*width+(p[0]-armX)>>4] += one
		}
	}
}

// supportOf multiplies the two counts of a ballot, since walls of one direction alone let a map slide.
func supportOf(ballot uint32) uint64 { return uint64(ballot>>16+1) * uint64(ballot&0xffff+1) }

// peaks reports each translation that has more support than least, and than those around it.
func (e *election) peaks(yaw int, least float64, report func(candidate)) {
	// Votes fall on both sides of a square's edge, so each ballot becomes the sum of four.
	ballots, width := e.ballots, e.squares.width
	left := ballots[0] + ballots[width]
	for i, above := range ballots[width+1:] {
		right := ballots[i+1] + above
		ballots[i] = left + right
		left = right
	}
	support := func(i int) uint64 { return supportOf(ballots[i]) }

	turn := direction(float64(yaw * yawStep))
	threshold := max(uint64(least), 8)
	for offset, ballot := range ballots[width+1 : len(ballots)-width-1] {
		own := supportOf(ballot)
		if own <= threshold {
			continue
		}
		i := offset + width + 1
		before := max(support(i-width-1), support(i-width), support(i-width+1), support(i-1))
		after := max(support(i+1), support(i+width-1), support(i+width), support(i+width+1))
		if own <= before || own < after {
			continue
		}
		centre := e.squares.corner(i + width + 1)
		p := pose{turn, centre.minus(e.centre.turned(turn))}
		report(candidate{pose: p, score: float64(own), serial: int32(yaw*maxBallots + i)})
	}
}
