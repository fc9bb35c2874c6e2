package match

import (
	"fmt"
	"maps"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/textfile"
)

// Name returns the node with a name or a label. A name beats a label, a marker beats any layer, a higher layer
// beats a lower, and then the least id wins. The error suggests a near match.
func Name(s *graphstore.Snapshot, name string) (graphstore.Index, error) {
	const aboveAllLayers = int(graphstore.MaxLayer) + 1
	folded := graphstore.FoldName(name)
	best, bestRank := graphstore.None, 0
	for i := range s.All() {
		node := s.At(i)
		rank := int(node.Layer)
		if node.IsMarker() {
			rank = aboveAllLayers
		}
		if graphstore.FoldName(node.Name) == folded {
			rank += aboveAllLayers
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
		node := s.At(i)
		texts[node.Name] = true
		texts[node.Label] = true
	}
	suggestion := textfile.Suggest(name, maps.Keys(texts))
	return best, fmt.Errorf("%w: nothing in the map has the name or label %.40q%s", ErrUnknown, name, suggestion)
}
