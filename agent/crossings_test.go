package agent_test

import (
	"reflect"
	"testing"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/diskstore"
	"github.com/cairn-robotics/cairn/internal/testenv"
)

func TestCrossings_AreSavedAtRestAndChangeNoReply(t *testing.T) {
	config := testConfig(t)
	config.MaxPlaces = 320 // for small cells, so that each hall is a level-2 cell
	a, client := start(t, config)
	must(t, a.Update(t.Context(), graphstore.Diff(new(graphstore.Snapshot), testenv.Joined(t, testenv.Hall(t, 38), 5))))
	q := between(p(50), testenv.InCopy(p(50), 24))
	before, err := client.Ask(patience(t), "r1", q)
	must(t, err)

	testenv.Eventually(t, "the store has crossings", func() bool {
		_, blobs, _ := diskstore.Read(config.Data)
		return len(blobs["crossings"]) > 0
	})
	must(t, a.Close())
	_, client = start(t, config)
	after, err := client.Ask(patience(t), "r1", q)
	must(t, err)
	if !reflect.DeepEqual(before.Nodes, after.Nodes) || !reflect.DeepEqual(before.Edges, after.Edges) {
		t.Errorf("before the restart %+v\nafter it %+v", before.Reply, after.Reply)
	}
}
