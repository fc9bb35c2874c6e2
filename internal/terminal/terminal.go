// Package terminal reads the terminals of flags and config files.
package terminal

import (
	"cmp"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/mqtt"
)

// Parse reads terminals as a person types them.
func Parse(texts []string) ([]mqtt.Terminal, error) {
	terminals := make([]mqtt.Terminal, len(texts))
	for i, text := range texts {
		var err error
		if terminals[i], err = mqtt.ParseTerminal(text); err != nil {
			return nil, err
		}
	}
	return terminals, nil
}

// Pins returns the nodes that terminals name in a map: a node stands for
// itself, and a position for its place. It returns all that it finds,
// with the error of the first that it does not.
func Pins(s *graphstore.Snapshot, texts []string) (pins []graphstore.ID, _ error) {
	terminals, failure := Parse(texts)
	for _, t := range terminals {
		i, err := greedy.Find(s, greedy.Terminal(t))
		if t.IsPosition() {
			i, err = greedy.Match(s, greedy.Terminal(t), 0)
		}
		if err == nil {
			pins = append(pins, s.ID(i))
		}
		failure = cmp.Or(failure, err)
	}
	return pins, failure
}

// Marker returns the node that gives a position a name.
func Marker(name, label, position string) (graphstore.Node, error) {
	at, err := mqtt.ParseTerminal(position)
	switch name = strings.TrimSpace(name); {
	case name == "" || len(name) > graphstore.MaxNameBytes || !utf8.ValidString(name):
		err = fmt.Errorf("a name is UTF-8 of 1 to %d bytes", graphstore.MaxNameBytes)
	case err == nil && !at.IsPosition():
		err = fmt.Errorf("%.40q is not a position", position)
	}
	return graphstore.NewMarker(name, label, at.Pos), err
}
