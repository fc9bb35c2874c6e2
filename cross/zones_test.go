package cross_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cairn-robotics/cairn/agent"
	"github.com/cairn-robotics/cairn/internal/testenv"
)

// startRobot runs the agent r1 under its own login.
func startRobot(t *testing.T, address string) *agent.Agent {
	config := agent.DefaultConfig()
	config.ID = "r1"
	config.Data = t.TempDir()
	config.Memory = agent.NoLimit
	config.Broker = "tcp://" + address
	config.PasswordFile = filepath.Join(t.TempDir(), "password")
	must(t, os.WriteFile(config.PasswordFile, []byte("secret"), 0o600))
	robot, err := agent.Start(t.Context(), config, nil)
	must(t, err)
	t.Cleanup(func() { must(t, robot.Close()) })
	must(t, robot.Online(t.Context()))
	return robot
}

func zones(name string) string {
	return fmt.Sprintf(`"zones": [{"name": %q, "area": [[0, 0], [1, 0], [1, 1]], "closed": true}]`, name)
}

// awaitTopic waits until so many messages have come on a topic.
func (p *peer) awaitTopic(topic string, count int) {
	p.t.Helper()
	testenv.Eventually(p.t, "a message arrives on "+topic, func() bool {
		p.mu.Lock()
		defer p.mu.Unlock()
		return strings.Count(strings.Join(p.heard, "\n"), topic+"=") >= count
	})
}

func TestZones_TakeTheRobotsOwnLogin(t *testing.T) {
	for name, start := range teamBrokers {
		t.Run(name, func(t *testing.T) {
			address := start(t)
			robot := startRobot(t, address)
			owner, teammate := join(t, address, "r1"), join(t, address, "r2")
			owner.say("r1/update", "{"+zones("first")+"}")
			owner.awaitTopic("r1/ack", 1)

			teammate.say("r1/update", `{"remove_zones": ["first"], `+zones("by update")+"}")
			teammate.say("r1/query/r2", `{"id": "q", "survey": true, `+zones("by query")+"}")
			teammate.awaitTopic("r2/reply/r1", 1) // So the broker has dealt with the update before it.

			owner.say("r1/update", "{"+zones("second")+"}")
			owner.awaitTopic("r1/ack", 2)
			var names []string
			for _, zone := range robot.Zones() {
				names = append(names, zone.Name)
			}
			if got := strings.Join(names, ", "); got != "first, second" {
				t.Errorf("the robot has the zones %s", got)
			}
		})
	}
}
