package match

import (
	"fmt"
	"maps"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/textfile"
)

// Name returns the node with a name or a label. Its error suggests a near match.
func Name(s *graphstore.Snapshot, name string) (graphstore.Index, error) {
	best, bestRank, folded := graphstore.None, 0, graphstore.FoldName(name)
	for i := range s.All() {
		node := s.At(i)
		rank := int(node.Layer)
		if node.IsMarker() {
			rank = int(graphstore.MaxLayer) + 1
		}
		if graphstore.FoldName(node.Name) == folded {
			rank += int(graphstore.MaxLayer) + 1
		} else if graphstore.FoldName(node.Label) != folded {
			continue
		}
		if rank > bestRank || rank == bestRank && node.ID < s.ID(best) {
			best, bestRank = i, rank
		}
	}
	if best != graphstore.None {
		return best, nil
	}
	texts := map[string]bool{}
	for i := range s.All() {
		texts[s.At(i).Name], texts[s.At(i).Label] = true, true
	}
	return best, fmt.Errorf("%w: nothing in the map has the name or label %.40q%s", ErrUnknown, name, textfile.Suggest(name, maps.Keys(texts)))
}
