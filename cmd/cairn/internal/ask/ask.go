// Package ask puts a query to one robot or to the whole team, as the --robot flag says.
package ask

import (
	"context"

	"github.com/cairn-robotics/cairn/agent"
	"github.com/cairn-robotics/cairn/mqtt"
)

// Answer is a reply, with what each robot sent for it.
type Answer agent.TeamAnswer

// Bytes returns the bytes that all robots sent together.
func (a Answer) Bytes() int {
	total := 0
	for _, bytes := range a.Received {
		total += bytes
	}
	return total
}

// Robot asks the named robot, or plans across the team's maps if the name is
// [mqtt.All]. Of the options, only Timeout applies to one robot.
//
// If one robot refuses, the Answer holds its reply beside the error. After any
// other error the Reply is nil.
func Robot(ctx context.Context, client *mqtt.Client, name string, q mqtt.Query, o agent.TeamOptions) (Answer, error) {
	if name == mqtt.All {
		answer, err := agent.AskTeam(ctx, client, q, o)
		return Answer(answer), err
	}
	ctx, cancel := context.WithTimeout(ctx, o.Timeout)
	defer cancel()
	answer, err := client.Ask(ctx, name, q)
	return Answer{Reply: answer.Reply, Received: map[string]int{name: len(answer.Payload)}}, err
}
