package export

import (
	"bufio"
	"encoding/csv"
	"fmt"
	"io"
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
	_ = out.Write([]string{"source", "target", "step", "id", "layer", "x", "y", "z", "cost", "seconds", "join", "origin"})
	for way := range routes(r) {
		for step, at := range way.stops {
			seconds := ""
			if r.Pace > 0 {
				seconds = hundredths(at.cost / r.Pace)
			}
			_ = out.Write([]string{
				strconv.Itoa(way.source), strconv.Itoa(way.target), strconv.Itoa(step), at.ID.String(), strconv.Itoa(int(at.Layer)),
				hundredths(at.Pos.X), hundredths(at.Pos.Y), hundredths(at.Pos.Z), hundredths(at.cost), seconds,
				strconv.FormatBool(at.join), inert(at.Origin),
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

// printable keeps a terminal from taking a name for a command.
func printable(text string) string {
	if strings.ContainsFunc(text, func(c rune) bool { return !unicode.IsPrint(c) }) {
		return strconv.Quote(text)
	}
	return text
}

func writeText(w *bufio.Writer, r *mqtt.Reply) error {
	gap := ""
	for way := range routes(r) {
		fmt.Fprintf(w, "%s%s to %s: ", gap, terminalName(r, r.Sources, "source", way.source), terminalName(r, r.Targets, "target", way.target))
		if gap = "\n"; len(way.stops) == 0 {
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
		for _, at := range way.stops {
			fmt.Fprintf(table, "\t%s\t%.2f\t%.2f\t%.2f\t%.2f\t%s\n", printable(nameOf(at.Node)), at.Pos.X, at.Pos.Y, at.Pos.Z, at.cost, at.remarks())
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
		return printable(nameOf(r.Nodes[i]))
	}
	return places[n].String()
}

func (s stop) remarks() string {
	var b strings.Builder
	if s.Layer != graphstore.Places {
		b.WriteString("  centre of a " + kindOf(s.Layer))
	}
	if s.join {
		b.WriteString("  crosses to another robot's map")
	}
	return b.String()
}
