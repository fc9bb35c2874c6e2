package team_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/agent"
	"github.com/cairn-robotics/cairn/agent/internal/answer"
	"github.com/cairn-robotics/cairn/agent/internal/team"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/internal/geom/align"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/mqtt"
)

func routeCost(r *mqtt.Reply) float64 {
	_, costs := r.Route(0, 0)
	return costs[len(costs)-1]
}

func knows(s *graphstore.Snapshot, positions ...r3.Vec) bool {
	return !slices.ContainsFunc(positions, func(pos r3.Vec) bool {
		_, err := greedy.Match(s, greedy.Terminal{Pos: pos}, 1)
		return err != nil
	})
}

// Each of three robots maps its own third of a laser log, so no two share a place.
var thirds = []string{"team/killian-a.yaml", "team/killian-b.yaml", "team/killian-c.yaml"}

// crossing is a trip of which no one robot knows both ends.
type crossing struct {
	from, to r3.Vec
	whole    float64 // its cost on the map of the whole log
	pooled   float64 // and on all the floor that any of the robots knows to be free
}

func tripQuery(from, to r3.Vec) mqtt.Query {
	return mqtt.Query{Sources: []mqtt.Terminal{{Pos: from}}, Targets: []mqtt.Terminal{{Pos: to}}, MaxBytes: budget}
}

// pool returns the map that the robots would have if they put their grids together.
func pool(t *testing.T) *graphstore.Snapshot {
	g := loadGrid(t, "team/killian.yaml")
	for i := range g.Cells {
		g.Cells[i] = grid.Occupied
	}
	for _, name := range thirds {
		valueAt := loadGrid(t, name).Sampler()
		for i := range g.Cells {
			centre := r3.Vec{X: float64(i%g.Width) + 0.5, Y: float64(i/g.Width) + 0.5}
			if valueAt(geom.Along(g.Origin, centre, g.Resolution)) == grid.Free {
				g.Cells[i] = grid.Free
			}
		}
	}
	return must(grid.Build(t.Context(), g, grid.Options{}))
}

func loadGrid(t *testing.T, name string) *grid.Grid {
	return must(grid.Load(testenv.Data(t, name), nil))
}

// drawCrossings returns 50 trips for each of 8 seeds.
func drawCrossings(t *testing.T, parts []*graphstore.Snapshot) (bySeed [8][]crossing) {
	whole, pooled := testenv.Map(t, "team/killian.yaml"), pool(t)
	var driven [][]graphstore.Index // not what a robot only glimpsed
	for _, part := range parts {
		driven = append(driven, sim.NewWorld(part).LargestComponent())
	}
	for seed := range bySeed {
		random := rand.New(rand.NewPCG(uint64(seed), 7))
		for len(bySeed[seed]) < 50 {
			a, b := random.IntN(3), random.IntN(3)
			from := parts[a].Pos(driven[a][random.IntN(len(driven[a]))])
			to := parts[b].Pos(driven[b][random.IntN(len(driven[b]))])
			knowsAlone := func(part *graphstore.Snapshot) bool { return knows(part, from, to) }
			if !knows(whole, from, to) || slices.ContainsFunc(parts, knowsAlone) {
				continue
			}
			alone := new(answer.Answerer).Answer(t.Context(), whole, new(tripQuery(from, to))).Reply
			if alone.Error != nil {
				continue
			}
			together := new(answer.Answerer).Answer(t.Context(), pooled, new(tripQuery(from, to))).Reply
			must(0, together.Err())
			bySeed[seed] = append(bySeed[seed], crossing{from, to, routeCost(alone), routeCost(together)})
		}
	}
	return bySeed
}

// planCrossings compares the team's routes with those on one map. The transform leads into the team's frame.
//
// The pooled map is the measure of the planner. The whole log's map is better than that in one spot: the third
// robot's grid has a stray wall cell in the doorway at -205.7, 85.9, which costs a few trips a way round the block.
func (f fleet) planCrossings(bySeed [8][]crossing, toTeam align.Transform) {
	for seed, trips := range bySeed {
		var total, shortest, worst, worstOfPooled float64
		mostBytes := 0
		for _, trip := range trips {
			result, err := team.Plan(f.t.Context(), f, tripQuery(toTeam.Apply(trip.from), toTeam.Apply(trip.to)), patient)
			if err != nil {
				f.t.Errorf("from %v to %v: %v", trip.from, trip.to, err)
				continue
			}
			cost := routeCost(result.Reply)
			total += cost
			shortest += trip.whole
			worst = max(worst, cost/trip.whole)
			worstOfPooled = max(worstOfPooled, cost/trip.pooled)
			for _, bytes := range result.Received {
				mostBytes = max(mostBytes, bytes)
			}
		}
		f.t.Logf("seed %d: %.3f of the whole map's cost, %.2f at worst, %.2f of the pooled map's at worst; %d bytes",
			seed, total/shortest, worst, worstOfPooled, mostBytes)
		if total/shortest > 1.03 || worst > 1.35 || worstOfPooled > 1.2 || mostBytes > budget {
			f.t.Fail()
		}
	}
}

// addAligning starts an agent that is fed a grid, and told nothing of its frame.
func (f fleet) addAligning(name string, g *grid.Grid) {
	config := agent.DefaultConfig()
	config.ID, config.Data, config.Broker = name, f.t.TempDir(), f.broker
	config.Memory, config.Deadline = agent.NoLimit, agent.Duration(patient.Timeout)
	config.Align = true
	robot := must(agent.Start(f.t.Context(), config, nil))
	f.t.Cleanup(func() { must(0, robot.Close()) })
	must(0, robot.UpdateGrid(f.t.Context(), g))
}

func TestPlan_AcrossThreeGrids(t *testing.T) {
	t.Parallel()
	testenv.Data(t, "team")
	var parts []*graphstore.Snapshot
	for _, name := range thirds {
		parts = append(parts, testenv.Map(t, name))
	}
	crossings := drawCrossings(t, parts)

	t.Run("in one frame", func(t *testing.T) {
		f := newFleet(t)
		for n, part := range parts {
			f.add(robotName(n), part, answer.Transform{})
		}
		f.planCrossings(crossings, align.Transform{})
	})

	t.Run("each in its own frame", func(t *testing.T) {
		f := newFleet(t)
		random := rand.New(rand.NewPCG(1, 1))
		var moves []align.Transform
		for n, name := range thirds {
			move := align.Transform{X: 50 * random.NormFloat64(), Y: 50 * random.NormFloat64(), Yaw: 360 * random.Float64()}
			moves = append(moves, move)
			f.addAligning(robotName(n), move.ApplyToGrid(loadGrid(t, name)))
		}
		testenv.Eventually(t, "each robot has found the other two", func() bool {
			statuses := must(f.Team(t.Context()))
			return len(statuses) == 3 && !slices.ContainsFunc(statuses, func(s mqtt.Status) bool { return len(s.Frames) < 2 })
		})
		f.planCrossings(crossings, moves[0])
	})
}
