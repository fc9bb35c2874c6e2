package team

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/mqtt"
)

// survey is the first round. It finds the members, and the node of each terminal.
func (p *planner) survey(ctx context.Context) error {
	team, err := p.asker.Team(ctx)
	if err != nil {
		return err
	}
	self := cmp.Or(p.Answerer.Robot, Self)
	p.frame = p.chooseFrame(team)
	p.q.Frame = p.frame.resolved
	p.shareZones(team)
	terminals := slices.Concat(p.q.Sources, p.q.Targets)
	owners, err := cutOwners(terminals, self, team)
	if err != nil {
		return err
	}
	p.budget, err = divide(&p.q, team)
	if err != nil {
		return err
	}
	sources := len(p.q.Sources)
	q := mqtt.Query{
		Survey:     true,
		Sources:    terminals[:sources],
		Targets:    terminals[sources:],
		Frame:      p.q.Frame,
		DeadlineMS: p.q.DeadlineMS,
		MaxBytes:   p.budget.survey,
		Radius:     p.q.Radius,
		Avoid:      p.q.Avoid,
		Zones:      p.q.Zones,
		PlaceLayer: p.q.PlaceLayer,
	}
	if err := p.enrol(ctx, q, self); err != nil {
		return err
	}
	for n, t := range terminals {
		slot, err := p.locate(n, t, owners[n])
		if err != nil {
			return err
		}
		p.junctions.terminals = append(p.junctions.terminals, slot)
		p.ends = append(p.ends, p.endOf(n, t, slot))
		c := check{slot: slot, rank: terminalRank}
		if slot != nowhere && !slices.Contains(p.checks, c) {
			p.checks = append(p.checks, c)
		}
	}
	if err := requireAny(p.junctions.terminals[:sources], q.Sources); err != nil {
		return err
	}
	return requireAny(p.junctions.terminals[sources:], q.Targets)
}

// cutOwners replaces each terminal such as r2/p12 by the part after the robot's
// name. It returns those names, with "" for a terminal that names no robot.
func cutOwners(terminals []mqtt.Terminal, self string, team []mqtt.Status) ([]string, error) {
	isRobot := func(name string) bool {
		return name == self || slices.ContainsFunc(team, func(s mqtt.Status) bool { return s.Robot == name })
	}
	owners := make([]string, len(terminals))
	for n, t := range terminals {
		robot, rest, _ := strings.Cut(t.Name, "/")
		inner, err := mqtt.ParseTerminal(rest)
		switch {
		case err == nil && isRobot(robot):
			owners[n] = robot
			terminals[n] = inner
		case strings.EqualFold(t.Name, mqtt.Here):
			return nil, mqtt.Errorf(mqtt.BadQuery, "each robot has its own here; say whose, as in r1/here")
		}
	}
	return owners, nil
}

// requireAny returns an error if none of the terminals, whose slots are given, was found.
func requireAny(slots []int, terminals []mqtt.Terminal) error {
	if slices.Max(slots) == nowhere {
		return mqtt.Errorf(mqtt.UnknownTerminal, "no robot that answered has a place near %v", terminals[0])
	}
	return nil
}

// enrol sends the survey to all robots, and makes a member of each that answers with a cover.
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
		if p.Own != nil && a.Robot == self {
			continue // The asker's own map is enrolled below.
		}
		accepted := p.accept(a.Robot, q, a.Reply, a.Err())
		p.admit(ctx, member{name: a.Robot, frame: q.Frame, survey: a.Reply}, q, accepted)
	}
	// The asker's own map comes last. The last member checks the most offers, which costs this one no bytes.
	if p.Own != nil {
		own := member{name: self, frame: q.Frame, own: true}
		var accepted bool
		own.survey, accepted = p.ask(ctx, own, q)
		p.admit(ctx, own, q, accepted)
	}
	if len(p.members) == 0 {
		return p.nobody()
	}
	return nil
}

// admit makes a member of a robot whose survey was accepted and has a cover. One that refused the frame gets a
// second try.
func (p *planner) admit(ctx context.Context, m member, q mqtt.Query, accepted bool) {
	if !accepted && p.mayUseAlias(m.name) {
		delete(p.Silent, m.name)
		m.frame = p.frame.alias
		m.survey, accepted = p.ask(ctx, m, q)
	}
	if accepted && m.survey.Cover != nil {
		p.members = append(p.members, m)
	}
}

// locate returns the slot among the junctions of the n-th terminal, which only
// the owner may have if one is named. A position belongs to the map with the
// nearest place, since another may have matched it through a wall. The other
// maps can still be joined to it in the meetings.
func (p *planner) locate(n int, t mqtt.Terminal, owner string) (int, error) {
	var best mqtt.Node
	robot, least := "", math.Inf(1)
	for _, m := range p.members {
		matches := slices.Concat(m.survey.Sources, m.survey.Targets)
		node, ok := find(m.survey, matches[n])
		if !ok || owner != "" && owner != m.name {
			continue
		}
		const samePlaceMetres = 1
		elsewhere := robot != "" && graphstore.SquaredDistance(node.Pos, best.Pos) > samePlaceMetres*samePlaceMetres
		if t.ID != 0 && elsewhere {
			return nowhere, mqtt.Errorf(mqtt.BadQuery,
				"%v is not the same place for %s as for %s; say %s/%v or give a position", t, robot, m.name, robot, t)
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

// endOf returns the spot of the n-th terminal, which was located in a slot. For a name, its robot has said where.
func (p *planner) endOf(n int, t mqtt.Terminal, slot int) mqtt.End {
	if slot == nowhere {
		return mqtt.End{}
	}
	node := p.junctions.nodes[slot]
	if t.IsPosition() {
		if t.Planar {
			t.Pos.Z = node.Pos.Z
		}
		return mqtt.End{Known: t.Pos != node.Pos, Pos: t.Pos}
	}
	for _, m := range p.members {
		if m.name == node.robot && n < len(m.survey.Ends) {
			return m.survey.Ends[n]
		}
	}
	return mqtt.End{}
}

// find returns the node of a reply that has an id.
func find(r *mqtt.Reply, id graphstore.ID) (mqtt.Node, bool) {
	if n := slices.IndexFunc(r.Nodes, func(n mqtt.Node) bool { return n.ID == id }); n >= 0 {
		return r.Nodes[n], true
	}
	return mqtt.Node{}, false
}
