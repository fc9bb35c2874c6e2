// Package export writes a map or a reply in the format that a user asks for.
package export

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/graphstore/sparkdsg"
	"github.com/cairn-robotics/cairn/mqtt"
)

// Format is a kind of output.
type Format string

// The formats.
const (
	SparkDSG Format = "sparkdsg"
	Nav2     Format = "nav2"
	SVG      Format = "svg"
	PNG      Format = "png"
	CSV      Format = "csv"  // waypoints, for a program
	Text     Format = "text" // waypoints, for a person
)

// IsPicture reports whether the format is drawn.
func (f Format) IsPicture() bool { return f == SVG || f == PNG }

type extension struct {
	text   string
	format Format
}

var extensions = []extension{
	{".json", SparkDSG}, {".geojson", Nav2}, {".svg", SVG}, {".png", PNG}, {".csv", CSV}, {".txt", Text},
}

// ErrFormat is wrapped by the error for a format that is unknown, or that
// does not suit what is to be written.
var ErrFormat = errors.New("no such output")

// Choose returns the format that has a name or, if that is empty, the one that
// the extension of path stands for. Either may be in any case.
func Choose(name, path string) (Format, error) {
	n := slices.IndexFunc(extensions, func(e extension) bool {
		if name == "" {
			return strings.EqualFold(e.text, filepath.Ext(path))
		}
		return strings.EqualFold(string(e.format), name) || strings.EqualFold(e.text[1:], name)
	})
	if n >= 0 {
		return extensions[n].format, nil
	}
	var known []string
	for _, e := range extensions {
		known = append(known, fmt.Sprintf("%s (%s)", e.format, e.text))
	}
	if name == "" {
		return "", fmt.Errorf("%w: the extension of %q is not that of %s", ErrFormat, path, strings.Join(known, ", "))
	}
	return "", fmt.Errorf("%w: the format %.40q is not one of %s", ErrFormat, name, strings.Join(known, ", "))
}

// Content is what to write: the reply if there is one, or else the map. A
// picture shows both.
type Content struct {
	Map   *graphstore.Snapshot
	Reply *mqtt.Reply
	Frame string       // for Nav2; empty means the reply's
	Avoid [][3]float64 // the discs of the reply's query
	Nav2Options

	// The rest is for pictures; see draw.Options.
	Grid, Second           *grid.Grid
	Zones                  []mqtt.Zone
	Title, Caption         string
	Costs, Pruned, NoGraph bool
}

// Write writes content in a format.
func Write(w io.Writer, format Format, c Content) error {
	switch {
	case c.Reply != nil && c.Reply.Err() != nil:
		return c.Reply.Err()
	case c.Reply == nil && c.Map == nil:
		return errors.New("there is neither a map nor a reply to write")
	case c.Reply == nil && (format == CSV || format == Text):
		return fmt.Errorf("%w: %s lists the waypoints of a reply; write a map as .json, .geojson or .svg",
			ErrFormat, format)
	}
	out := bufio.NewWriter(w)
	if err := c.write(out, format); err != nil {
		return err
	}
	return out.Flush()
}

func (c Content) write(w *bufio.Writer, format Format) error {
	switch format {
	case SparkDSG:
		return c.writeSparkDSG(w)
	case Nav2:
		return c.writeNav2(w)
	case SVG, PNG:
		return writePicture(w, format, c)
	case CSV:
		return writeCSV(w, c.Reply)
	case Text:
		return writeText(w, c.Reply)
	}
	return fmt.Errorf("%w: %q", ErrFormat, format)
}

func (c Content) writeSparkDSG(w io.Writer) error {
	if c.Reply == nil {
		return sparkdsg.Write(w, c.Map)
	}
	s, err := mapOf(c.Reply, false)
	if err != nil {
		return err
	}
	s, err = withSpots(s, c.Reply)
	if err != nil {
		return err
	}
	return sparkdsg.Write(w, s)
}
