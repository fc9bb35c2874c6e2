package answer

import (
	"cmp"
	"fmt"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
)

// find returns the node of an id or a name or, for a pin whose node has gone, the position that it holds.
// What is spelled like an id may be a name, and the reverse.
func (j *job) find(t greedy.Terminal) (greedy.Terminal, error) {
	if t.ID != 0 && j.m.Has(t.ID) {
		return greedy.Terminal{ID: t.ID}, nil
	}
	if pos, pinned := j.annotations().MovedPins[t.ID]; pinned {
		return greedy.Terminal{Pos: pos}, nil
	}
	id, err := j.findText(t)
	return greedy.Terminal{ID: id}, err
}

func (j *job) findText(t greedy.Terminal) (graphstore.ID, error) {
	text := cmp.Or(t.Name, t.ID.String())
	named, err := j.m.Named(text)
	if err != nil {
		return 0, err
	}
	i, unknown := greedy.Find(named, t)
	if unknown == nil {
		return named.ID(i), nil
	}
	id, _ := graphstore.ParseID(text)
	meantAsName := t.Name == id.String()
	if id == 0 || meantAsName {
		return 0, unknown
	}
	return j.findID(id, unknown)
}

// findID tries what is left for text that is no name: another spelling of an id, as p012 is of p12, or an id that was
// pruned. Otherwise it returns the error unknown, with a hint if it has one.
func (j *job) findID(id graphstore.ID, unknown error) (graphstore.ID, error) {
	if j.m.Has(id) {
		return id, nil
	}
	if j.Pruned != nil {
		standIn, err := j.Pruned(j.m, id)
		if err != nil {
			return 0, fmt.Errorf("%w: %w", greedy.ErrUnknownTerminal, err)
		}
		if standIn != 0 {
			return standIn, nil
		}
	}
	const caseBit = 'a' - 'A'
	otherCase := graphstore.NewID(id.Letter()^caseBit, id.Number())
	if j.m.Has(otherCase) {
		return 0, fmt.Errorf("%w; did you mean %v?", unknown, otherCase)
	}
	return 0, unknown
}
