package export

import (
	"bufio"
	"cmp"
	"encoding/csv"
	"fmt"
	"io"
	"iter"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"unicode"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/mqtt"
)

func hundredths(x float64) string { return strconv.FormatFloat(x, 'f', 2, 64) }

// writeCSV writes a row for each waypoint. A pair without a route has none.
func writeCSV(w io.Writer, r *mqtt.Reply) error {
	out := csv.NewWriter(w)
	// A csv.Writer keeps its first error.
	_ = out.Write([]string{
		"source", "target", "step", "id", "layer", "x", "y", "z", "cost", "seconds", "join", "origin", "heading",
	})
	for way := range routes(r) {
		for step, at := range way.stops {
			var id, seconds, heading string
			if !at.isSpot() {
				id = at.ID.String()
			}
			if at.heading != nil {
				heading = strconv.FormatFloat(*at.heading, 'f', -1, 64)
			}
			if r.Pace > 0 {
				seconds = hundredths(at.cost / r.Pace)
			}
			_ = out.Write([]string{
				strconv.Itoa(way.source), strconv.Itoa(way.target), strconv.Itoa(step),
				id, strconv.Itoa(int(at.Layer)),
				hundredths(at.Pos.X), hundredths(at.Pos.Y), hundredths(at.Pos.Z), hundredths(at.cost), seconds,
				strconv.FormatBool(at.join), inert(at.Origin), heading,
			})
		}
	}
	out.Flush()
	return out.Error()
}

// inert keeps a spreadsheet from taking a robot's name for a formula.
func inert(text string) string {
	if text != "" && strings.Contains("=+-@\t\r", text[:1]) {
		return "'" + text
	}
	return text
}

// Printable keeps a terminal from taking a name for a command.
func Printable(text string) string {
	if strings.ContainsFunc(text, func(c rune) bool { return !unicode.IsPrint(c) }) {
		return strconv.Quote(text)
	}
	return text
}

func writeText(w *bufio.Writer, r *mqtt.Reply) error {
	gap := ""
	for way := range routes(r) {
		source := terminalName(r, r.Sources, "source", way.source)
		target := terminalName(r, r.Targets, "target", way.target)
		fmt.Fprintf(w, "%s%s to %s: ", gap, source, target)
		gap = "\n"
		if len(way.stops) == 0 {
			fmt.Fprintln(w, "no route")
			continue
		}
		cost := way.stops[len(way.stops)-1].cost
		fmt.Fprintf(w, "%.2f m", cost)
		if r.Pace > 0 {
			fmt.Fprintf(w, ", about %.0f s at %.2f m/s", cost/r.Pace, r.Pace)
		}
		table := tabwriter.NewWriter(w, 0, 0, 2, ' ', tabwriter.AlignRight)
		fmt.Fprint(table, "\n\twaypoint\tx\ty\tz\tcost\t\n")
		for step, at := range way.stops {
			fmt.Fprintf(table, "\t%s\t%.2f\t%.2f\t%.2f\t%.2f\t%s\n",
				at.name(step), at.Pos.X, at.Pos.Y, at.Pos.Z, at.cost, at.remarks())
		}
		if err := table.Flush(); err != nil {
			return err
		}
	}
	return nil
}

func terminalName(r *mqtt.Reply, places []graphstore.ID, role string, n int) string {
	if places[n] == 0 {
		return fmt.Sprintf("%s %d (not on the map)", role, n)
	}
	if i := slices.IndexFunc(r.Nodes, func(node mqtt.Node) bool { return node.ID == places[n] }); i >= 0 {
		return Printable(nameOf(r.Nodes[i]))
	}
	return places[n].String()
}

// name returns what to call a stop, which is a given step of its route.
func (s stop) name(step int) string {
	switch {
	case !s.isSpot():
		return Printable(nameOf(s.Node))
	case step == 0:
		return "start"
	}
	return "goal"
}

func (s stop) remarks() string {
	var b strings.Builder
	if s.Layer != graphstore.Places {
		b.WriteString("  centre of a " + kindOf(s.Layer))
	}
	if s.join {
		b.WriteString("  crosses to another robot's map")
	}
	if s.heading != nil {
		fmt.Fprintf(&b, "  facing %g degrees", *s.heading)
	}
	return b.String()
}

// route is the cheapest way of one pair through a reply.
type route struct {
	source, target int    // positions in the query
	stops          []stop // none if the pair has no route
}

// stop is a node on a route, or the very spot of a terminal, which is like a place without an id.
type stop struct {
	mqtt.Node
	cost    float64  // from the source
	join    bool     // it is reached over a join between robots
	heading *float64 // to face at the last stop, in degrees
}

func (s stop) isSpot() bool { return s.ID == 0 }

// routes yields every pair, source by source.
func routes(r *mqtt.Reply) iter.Seq[route] {
	joins := map[[2]int]bool{}
	for _, e := range r.Edges {
		if e.Join {
			joins[[2]int{e.A, e.B}] = true
			joins[[2]int{e.B, e.A}] = true
		}
	}
	return func(yield func(route) bool) {
		for pair := range len(r.Sources) * len(r.Targets) {
			way := route{source: pair / len(r.Targets), target: pair % len(r.Targets)}
			if trip, found := r.Trip(way.source, way.target); found {
				way.stops = stopsOf(r, trip, joins)
			}
			if !yield(way) {
				return
			}
		}
	}
}

// stopsOf returns the stops of a trip. Joins holds the pairs of nodes that a join links.
func stopsOf(r *mqtt.Reply, trip mqtt.Trip, joins map[[2]int]bool) []stop {
	stops := make([]stop, len(trip.Points))
	for n, i := range trip.Nodes {
		stops[n].Node = mqtt.Node{Layer: graphstore.Places, Pos: trip.Points[n]}
		if i >= 0 {
			stops[n].Node = r.Nodes[i]
		}
		stops[n].cost = trip.Costs[n]
		stops[n].join = n > 0 && joins[[2]int{trip.Nodes[n-1], i}]
	}
	stops[len(stops)-1].heading = trip.Heading
	return stops
}

// nameOf returns what a node is called in the map that it came from.
func nameOf(n mqtt.Node) string { return cmp.Or(n.Origin, n.ID.String()) }
