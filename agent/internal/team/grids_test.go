package team_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/agent/internal/answer"
	"github.com/cairn-robotics/cairn/agent/internal/team"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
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

// Each robot builds its graph from its own third of a laser log, so no two share a place.
func TestPlan_AcrossThreeGrids(t *testing.T) {
	t.Parallel()
	testenv.Data(t, "team")
	f, whole := newFleet(t), testenv.Map(t, "team/killian.yaml")
	var parts []*graphstore.Snapshot
	var driven [][]graphstore.Index // not what a robot only glimpsed
	for n, third := range []string{"a", "b", "c"} {
		parts = append(parts, testenv.Map(t, "team/killian-"+third+".yaml"))
		driven = append(driven, sim.NewWorld(parts[n]).LargestComponent())
		f.add(robotName(n), parts[n], answer.Transform{})
	}
	for seed := range uint64(8) {
		var total, shortest, worst float64
		random, mostBytes := rand.New(rand.NewPCG(seed, 7)), 0
		for trips := 0; trips < 50; {
			a, b := random.IntN(3), random.IntN(3)
			from := parts[a].Pos(driven[a][random.IntN(len(driven[a]))])
			to := parts[b].Pos(driven[b][random.IntN(len(driven[b]))])
			knowsAlone := func(part *graphstore.Snapshot) bool { return knows(part, from, to) }
			if !knows(whole, from, to) || slices.ContainsFunc(parts, knowsAlone) {
				continue
			}
			q := mqtt.Query{Sources: []mqtt.Terminal{{Pos: from}}, Targets: []mqtt.Terminal{{Pos: to}}, MaxBytes: budget}
			alone := new(answer.Answerer).Answer(t.Context(), whole, &q).Reply
			if alone.Error != nil {
				continue
			}
			trips++
			result, err := team.Plan(t.Context(), f, q, patient)
			if err != nil {
				t.Errorf("from %v to %v: %v", from, to, err)
				continue
			}
			cost, least := routeCost(result.Reply), routeCost(alone)
			total, shortest, worst = total+cost, shortest+least, max(worst, cost/least)
			for _, bytes := range result.Received {
				mostBytes = max(mostBytes, bytes)
			}
		}
		t.Logf("seed %d: %.3f of the whole map's cost, %.2f at worst, on at most %d bytes",
			seed, total/shortest, worst, mostBytes)
		if total/shortest > 1.03 || worst > 1.4 || mostBytes > budget {
			t.Fail()
		}
	}
}
