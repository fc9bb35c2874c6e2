package agent_test

import (
	"encoding/base64"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/diskstore"
	"github.com/cairn-robotics/cairn/mqtt"
)

// The pinned places carry so much text that they alone exceed the least disk budget.
func TestPruning_SaysWhenPinsDoNotFit(t *testing.T) {
	const pins = 3500
	random := rand.NewChaCha8([32]byte{})
	incompressibleText := func() string {
		noise := make([]byte, base64.StdEncoding.DecodedLen(graphstore.MaxNameBytes))
		_, _ = random.Read(noise) // it never fails
		return base64.StdEncoding.EncodeToString(noise)
	}
	config := testConfig(t)
	config.Disk = 1 << 20
	config.MaxPlaces = 1000
	plain := building(t, 2*pins)
	var pinned []graphstore.Node
	for n := range pins {
		node := plain.At(plain.Find(p(2 * n)))
		node.Name = incompressibleText()
		node.Label = incompressibleText()
		pinned = append(pinned, node)
		config.Keep = append(config.Keep, node.ID.String())
	}
	full, err := plain.Apply(graphstore.Update{Nodes: pinned})
	must(t, err)
	config.Map = t.TempDir()
	store, err := diskstore.Open(config.Map, nil)
	must(t, err)
	must(t, store.Save(full, nil))
	must(t, store.Close())

	a, client := start(t, config)
	status := awaitStatus(t, client, "the failure is told", func(s mqtt.Status) bool { return s.LastError != "" })
	if !strings.Contains(status.LastError, "pins") {
		t.Errorf("the error %q does not name the pins", status.LastError)
	}
	if _, err := client.Ask(patience(t), "r1", between(pinned[0].ID, pinned[pins-1].ID)); err != nil {
		t.Errorf("the way between two pins: %v", err)
	}
	must(t, a.Close())

	kept, _, err := diskstore.Read(config.Data)
	must(t, err)
	for _, node := range pinned {
		if kept.Find(node.ID) == graphstore.None {
			t.Fatalf("the pin %v was pruned", node.ID)
		}
	}
}
