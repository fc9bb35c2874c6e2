package team

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/cairn-robotics/cairn/agent/internal/answer"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/mqtt"
)

// survey finds the members and the node of each terminal.
func (p *planner) survey(ctx context.Context) error {
	team, err := p.asker.Team(ctx)
	if err != nil {
		return err
	}
	self := cmp.Or(p.Answerer.Robot, Self)
	p.q.Frame = cmp.Or(p.q.Frame, p.commonFrame(team))
	terminals := slices.Concat(p.q.Sources, p.q.Targets)
	owners := make([]string, len(terminals))
	for n, t := range terminals {
		robot, rest, _ := strings.Cut(t.Name, "/")
		if inner, err := mqtt.ParseTerminal(rest); err == nil && (robot == self || slices.ContainsFunc(team, func(s mqtt.Status) bool { return s.Robot == robot })) {
			owners[n], terminals[n] = robot, inner
		} else if strings.EqualFold(t.Name, mqtt.Here) {
			return mqtt.Errorf(mqtt.BadQuery, "each robot has its own here; say whose, as in r1/here")
		}
	}
	if p.budget, err = divide(&p.q, team); err != nil {
		return err
	}
	q := mqtt.Query{
		Survey: true, Sources: terminals[:len(p.q.Sources)], Targets: terminals[len(p.q.Sources):], Frame: p.q.Frame, DeadlineMS: p.q.DeadlineMS,
		MaxBytes: p.budget.survey, Radius: p.q.Radius, PlaceLayer: p.q.PlaceLayer,
	}
	if err := p.enrol(ctx, q, self); err != nil {
		return err
	}
	for n, t := range terminals {
		slot, err := p.locate(n, t, owners[n])
		if err != nil {
			return err
		}
		if p.junctions.terminals = append(p.junctions.terminals, slot); slot != nowhere && !slices.Contains(p.checks, check{slot: slot}) {
			p.checks = append(p.checks, check{slot: slot})
		}
	}
	for _, side := range [][2]int{{0, len(q.Sources)}, {len(q.Sources), len(terminals)}} {
		if slices.Max(p.junctions.terminals[side[0]:side[1]]) == nowhere {
			return mqtt.Errorf(mqtt.UnknownTerminal, "no robot that answered has a place near %v", terminals[side[0]])
		}
	}
	return nil
}

// commonFrame picks a frame for a query that names none. Left to themselves
// the robots would each use their own.
func (p *planner) commonFrame(team []mqtt.Status) string {
	if p.Own != nil {
		return cmp.Or(p.Answerer.Frame, answer.DefaultFrame)
	}
	var frames []string
	for _, s := range team {
		if s.State == mqtt.Online && !slices.Contains(frames, s.Frame) {
			frames = append(frames, s.Frame)
		}
	}
	if len(frames) == 1 {
		return cmp.Or(frames[0], answer.DefaultFrame)
	}
	return answer.DefaultFrame
}

func (p *planner) enrol(ctx context.Context, q mqtt.Query, self string) error {
	round, cancel := context.WithTimeout(ctx, p.Timeout)
	defer cancel()
	answers, silent, err := p.asker.AskAll(round, q)
	if err != nil {
		return err
	}
	p.countSent(q)
	maps.Copy(p.Silent, silent)
	for _, a := range answers {
		p.Received[a.Robot] += len(a.Payload)
		if (p.Own == nil || a.Robot != self) && p.accept(a.Robot, q, a.Reply, a.Err()) && a.Cover != nil {
			p.members = append(p.members, member{name: a.Robot, survey: a.Reply})
		}
	}
	if p.Own != nil { // last, since checking offers costs it no bytes
		own := member{name: self, own: true}
		if reply, ok := p.ask(ctx, own, q); ok && reply.Cover != nil {
			own.survey = reply
			p.members = append(p.members, own)
		}
	}
	if len(p.members) == 0 {
		return p.nobody()
	}
	return nil
}

// locate returns the node of junctions for the n-th terminal. A position
// belongs to the map with the nearest place, since another may have matched it
// through a wall; the others get their say in the meetings.
func (p *planner) locate(n int, t mqtt.Terminal, owner string) (int, error) {
	var best mqtt.Node
	robot, least := "", math.Inf(1)
	for _, m := range p.members {
		node, ok := find(m.survey, slices.Concat(m.survey.Sources, m.survey.Targets)[n])
		if !ok || owner != "" && owner != m.name {
			continue
		}
		if t.ID != 0 && robot != "" && graphstore.SquaredDistance(node.Pos, best.Pos) > 1 {
			return nowhere, mqtt.Errorf(mqtt.BadQuery, "%v is not the same place for %s as for %s; say %s/%v or give a position", t, robot, m.name, robot, t)
		}
		squared := 0.0
		if t.IsPosition() {
			if t.Planar {
				t.Pos.Z = node.Pos.Z
			}
			squared = graphstore.SquaredDistance(node.Pos, t.Pos)
		}
		if squared < least {
			best, robot, least = node, m.name, squared
		}
	}
	switch {
	case robot != "":
		return p.junctions.slot(robot, best), nil
	case t.IsPosition():
		return nowhere, nil
	}
	return nowhere, mqtt.Errorf(mqtt.UnknownTerminal, "no robot that answered has %.60q", t.String())
}

func find(r *mqtt.Reply, id graphstore.ID) (mqtt.Node, bool) {
	if n := slices.IndexFunc(r.Nodes, func(n mqtt.Node) bool { return n.ID == id }); n >= 0 {
		return r.Nodes[n], true
	}
	return mqtt.Node{}, false
}

const (
	// The hundredths of a robot's bytes that go to its cover and to its meeting.
	// What these leave goes to its waypoints.
	coverPercent, meetingPercent = 12, 55

	// defaultBytes is divided for a query that has no byte budget.
	defaultBytes = 3000

	// What the parts of a reply take, at most, for an ordinary map.
	headerBytes   = 56 // but for the names of the robot and the frame
	terminalBytes = 12
	spotBytes     = 16 // with its edges
	offerBytes    = 24 // likewise, and with room for spots
)

// budget is the bytes of a robot's first two replies.
type budget struct{ survey, meeting int }

// divide shares out a query's bytes, or says how many it takes.
func divide(q *mqtt.Query, team []mqtt.Status) (budget, error) {
	longestName := 0
	for _, s := range team {
		longestName = max(longestName, len(s.Robot))
	}
	terminals := len(q.Sources) + len(q.Targets)
	bare := headerBytes + longestName + len(q.Frame) + terminalBytes*terminals // a reply with the terminals alone
	least := 2 * bare * 100 / (100 - coverPercent - meetingPercent)
	total := min(q.ByteBudget(), mqtt.MaxMessageBytes)
	if total == 0 {
		total = max(defaultBytes, least)
	}
	if total < least {
		err := mqtt.Errorf(mqtt.BudgetTooSmall, "%d bytes from each robot are too few to join maps: %d would do, or ask one robot", total, least)
		err.MaxBytes = least
		return budget{}, err
	}
	return budget{survey: bare + min(total*coverPercent/100, mqtt.MaxCoverBytes), meeting: total * meetingPercent / 100}, nil
}
