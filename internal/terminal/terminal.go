// Package terminal reads the terminals of flags and config files.
package terminal

import (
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
		t, err := mqtt.ParseTerminal(text)
		if err != nil {
			return nil, err
		}
		terminals[i] = t
	}
	return terminals, nil
}

// Pins returns the nodes that terminals name in a map: a node stands for
// itself, and a position for its place. It returns all that it finds,
// with the error of the first that it does not.
func Pins(s *graphstore.Snapshot, texts []string) ([]graphstore.ID, error) {
	terminals, err := Parse(texts)
	if err != nil {
		return nil, err
	}
	var pins []graphstore.ID
	var firstErr error
	for _, t := range terminals {
		i, err := find(s, t)
		if err == nil {
			pins = append(pins, s.ID(i))
		} else if firstErr == nil {
			firstErr = err
		}
	}
	return pins, firstErr
}

func find(s *graphstore.Snapshot, t mqtt.Terminal) (graphstore.Index, error) {
	if t.IsPosition() {
		return greedy.Match(s, greedy.Terminal(t), 0)
	}
	return greedy.Find(s, greedy.Terminal(t))
}

// Marker returns the node that gives a position a name.
func Marker(name, label, position string) (graphstore.Node, error) {
	name = strings.TrimSpace(name)
	if name == "" || len(name) > graphstore.MaxNameBytes || !utf8.ValidString(name) {
		return graphstore.Node{}, fmt.Errorf("a name is UTF-8 of 1 to %d bytes", graphstore.MaxNameBytes)
	}
	at, err := mqtt.ParseTerminal(position)
	if err != nil {
		return graphstore.Node{}, err
	}
	if !at.IsPosition() {
		return graphstore.Node{}, fmt.Errorf("%.40q is not a position", position)
	}
	return graphstore.NewMarker(name, label, at.Pos), nil
}
