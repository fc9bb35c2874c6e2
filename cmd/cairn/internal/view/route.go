package view

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"strconv"
	"time"

	"github.com/cairn-robotics/cairn/agent"
	"github.com/cairn-robotics/cairn/cmd/cairn/internal/ask"
	"github.com/cairn-robotics/cairn/internal/terminal"
	"github.com/cairn-robotics/cairn/mqtt"
)

// route is a reply as the page shows it.
type route struct {
	Text      string       `json:"text"`
	Waypoints [][2]float64 `json:"waypoints"`
	Joins     [][2]float64 `json:"joins"`
}

func (s *server) route(ctx context.Context, query url.Values) (any, error) {
	ends, err := terminal.Parse([]string{query.Get("from"), query.Get("to")})
	if err != nil {
		return nil, err
	}
	bytes, err := strconv.Atoi(query.Get("bytes"))
	if err != nil {
		return nil, err
	}
	q := mqtt.Query{Sources: ends[:1], Targets: ends[1:], MaxBytes: bytes, Algorithm: query.Get("algorithm")}
	started := time.Now()
	reply, size, err := s.ask(ctx, query.Get("robot"), q)
	if err != nil {
		return nil, err
	}
	trip, found := reply.Trip(0, 0)
	if !found {
		return nil, errors.New("the reply has no route")
	}
	r := route{Joins: [][2]float64{}}
	for _, pos := range trip.Points {
		r.Waypoints = append(r.Waypoints, [2]float64{pos.X, pos.Y})
	}
	for _, e := range reply.Edges {
		if e.Join {
			r.Joins = append(r.Joins, [2]float64{reply.Nodes[e.A].Pos.X, reply.Nodes[e.A].Pos.Y})
		}
	}
	r.Text = fmt.Sprintf("%d nodes in %d bytes\nCosts %.1f m", len(reply.Nodes), size, trip.Length)
	if reply.Pace > 0 {
		r.Text += fmt.Sprintf(", or %.0f s at the robot's pace", trip.Length/reply.Pace)
	}
	r.Text += fmt.Sprintf("\nAnswered in %.1f ms", time.Since(started).Seconds()*1000)
	return r, nil
}

// ask returns a reply and its size in bytes. Without a team, the page's own map answers.
func (s *server) ask(ctx context.Context, robot string, q mqtt.Query) (*mqtt.Reply, int, error) {
	if s.Client == nil {
		answer := s.Answerer.Answer(ctx, q)
		return answer.Reply, len(answer.Payload), answer.Err()
	}
	team, err := s.Client.Team(ctx)
	if err != nil {
		return nil, 0, err
	}
	q.Frame = s.frameFor(robot, team)
	answer, err := ask.Robot(ctx, s.Client, robot, q, agent.TeamOptions{Own: s.Answerer, Timeout: s.Timeout})
	return answer.Reply, answer.Bytes(), err
}
