package answer_test

import (
	"reflect"
	"testing"

	"github.com/cairn-robotics/cairn/agent/internal/answer"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/mqtt"
)

// bothWays returns a function that answers a query from the building held whole, and from the same in small cells.
func bothWays(t *testing.T) func(*mqtt.Query) (whole, paged *mqtt.Reply) {
	limits := &cells.Limits{CellPlaces: 60, CacheBytes: 1 << 20, StepPlaces: 1000, ScratchDir: t.TempDir()}
	m, err := cells.New(building(), limits).Balanced()
	if err != nil || !m.Paged() {
		t.Fatalf("the map was not paged: %v", err)
	}
	return func(q *mqtt.Query) (whole, paged *mqtt.Reply) {
		t.Helper()
		a := new(answer.Answerer)
		return mustAnswer(t, a, building(), q).Reply, a.AnswerFrom(t.Context(), m, q, answer.FairShare).Reply
	}
}

func TestPaged_TeamStepsExitsAndOverviewsAreThoseOfTheWholeMap(t *testing.T) {
	ask := bothWays(t)
	survey, _ := ask(query(t, "p0", "R3", mqtt.Query{Survey: true}))
	meeting := &mqtt.Meeting{Covers: []mqtt.Cover{*survey.Cover}, Offers: 24, Tolerance: 0.25}
	for _, n := range survey.Nodes {
		meeting.Spots = append(meeting.Spots, mqtt.Spot{Pos: n.Pos})
	}
	for name, q := range map[string]*mqtt.Query{
		"survey":          query(t, "p0 O2", "R3 p5000", mqtt.Query{Survey: true, MaxBytes: 300}),
		"meeting":         {Meeting: meeting},
		"tight meeting":   {Meeting: meeting, MaxBytes: 250},
		"wide meeting":    {Meeting: meeting, Radius: 0.45},
		"exits":           query(t, "p400", "", mqtt.Query{Exits: 5}),
		"exits toward":    query(t, "p400", "0,900 -900,0", mqtt.Query{Exits: 4}),
		"overview":        {Overview: true},
		"coarse overview": {Overview: true, MaxBytes: 600},
	} {
		if whole, paged := ask(q); len(whole.Nodes) < 3 || !reflect.DeepEqual(whole, paged) {
			t.Errorf("%s:\nwhole %+v\npaged %+v", name, whole, paged)
		}
	}
}
