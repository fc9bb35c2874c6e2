// Package nav2 writes a map's places as a route graph for Nav2's route server.
package nav2

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/cairn-robotics/cairn/graphstore"
)

// maxFeatures is the number of ids in Nav2's messages, which nodes and edges share.
const maxFeatures = math.MaxUint16 + 1

// Errors for maps that Nav2 could not use. Write has then written nothing.
var (
	ErrNoEdges  = errors.New("a Nav2 route graph needs at least one edge between places")
	ErrEarlier  = errors.New("the earlier export is not a Nav2 route graph")
	ErrTooLarge = errors.New("the map is too large for a Nav2 route graph")
)

// Write writes the places and their edges as GeoJSON for nav2_route, in a TF
// frame. Without one, Nav2 takes them to be in its route frame.
//
// Each edge goes both ways, with its cost in metres at the usual pace, which
// Nav2's scorers may not override: they would measure a leg along its chord.
// A place without an edge is left out, or Nav2 could start a route there and
// find none. Ids count from 0 in order of the map's, which stand in each
// node's metadata. Equal maps give equal bytes.
func Write(w io.Writer, s *graphstore.Snapshot, frame string) error { return Revise(w, s, frame, nil) }

// Revise is Write, but each node and edge keeps the id that it has in an earlier
// export, which may be nil. New ones take ids that the earlier did not use, while those last.
func Revise(w io.Writer, s *graphstore.Snapshot, frame string, earlier io.Reader) error {
	var places []graphstore.Index
	for _, i := range s.InLayer(graphstore.Places) {
		if len(s.Arcs(i)) > 0 {
			places = append(places, i)
		}
	}
	edges := s.EdgeCount(graphstore.Places)
	if edges == 0 {
		return ErrNoEdges
	}
	if ids := len(places) + 2*edges; ids > maxFeatures {
		return fmt.Errorf(
			"%w: %d places and %d edges, each both ways, need %d ids, over the limit of %d; prune it first",
			ErrTooLarge, len(places), edges, ids, maxFeatures)
	}

	ids, err := readIDs(earlier, s)
	if err != nil {
		return err
	}
	out := bufio.NewWriter(w)
	fmt.Fprint(out, `{"type":"FeatureCollection","name":"graph",`,
		`"crs":{"type":"name","properties":{"name":"urn:ogc:def:crs:EPSG::3857"}},"features":[`)
	idOf := make(map[graphstore.Index]int, len(places))
	for _, i := range places {
		id := ids.of(s.ID(i), 0)
		idOf[i] = id
		fmt.Fprintf(out, "\n"+`{"type":"Feature","properties":{"id":%d,"frame":%s,"metadata":{%s}},`+
			`"geometry":{"type":"Point","coordinates":%s}},`, id, quote(frame), placeMetadata(s, i), point(s, i))
	}
	separator := ""
	for _, i := range places {
		for k, arc := range s.Arcs(i) {
			fmt.Fprintf(out, "%s\n"+`{"type":"Feature","properties":{"id":%d,"startid":%d,"endid":%d,`+
				`"cost":%s,"overridable":false,"metadata":{%s}},`,
				separator, ids.of(s.ID(i), s.ID(arc.To)), idOf[i], idOf[arc.To],
				float(arc.Cost.Metres()), edgeMetadata(s, i, k))
			fmt.Fprintf(out, `"geometry":{"type":"MultiLineString","coordinates":[[%s,%s]]}}`,
				point(s, i), point(s, arc.To))
			separator = ","
		}
	}
	fmt.Fprint(out, "\n]}\n")
	return out.Flush()
}

func placeMetadata(s *graphstore.Snapshot, i graphstore.Index) string {
	n := s.At(i)
	members := `"cairn_id":` + quote(n.ID.String()) + `,"z":` + float(n.Pos.Z)
	if n.Name != "" {
		members += `,"name":` + quote(n.Name)
	}
	if n.Label != "" {
		members += `,"class":` + quote(n.Label) // the key that Nav2's semantic scorer reads
	}
	if n.Parent != 0 {
		members += `,"parent":` + quote(n.Parent.String())
	}
	return members + clearance(n.Clearance)
}

func edgeMetadata(s *graphstore.Snapshot, i graphstore.Index, k int) string {
	e := s.ArcEdge(i, k)
	length := float(s.ArcLength(i, k).Metres())
	return `"length":` + length + `,"leg":` + strconv.FormatBool(e.IsLeg()) + clearance(e.Clearance)
}

func clearance(c graphstore.Clearance) string {
	if c == 0 {
		return ""
	}
	return `,"clearance":` + float(c.Metres())
}

func point(s *graphstore.Snapshot, i graphstore.Index) string {
	return "[" + float(s.Pos(i).X) + "," + float(s.Pos(i).Y) + "]"
}

// float writes millimetres, always with a point: Nav2 types metadata by its
// spelling, and throws when it asks an integer for a float.
func float(metres float64) string { return strconv.FormatFloat(metres, 'f', 3, 64) }

func quote(text string) string {
	quoted, _ := jsontext.AppendQuote(nil, strings.ToValidUTF8(text, "\uFFFD")) // fails only on bad UTF-8
	return string(quoted)
}
