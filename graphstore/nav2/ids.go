package nav2

import (
	"fmt"
	"io"

	"github.com/go-json-experiment/json"

	"github.com/cairn-robotics/cairn/graphstore"
)

// maxEarlierBytes is over twice what the most features take.
const maxEarlierBytes = 64 << 20

// numbering gives out the ids of features. A node's key is its id and 0, and an edge's is its ends.
type numbering struct {
	kept  map[[2]graphstore.ID]int
	taken [maxFeatures]bool
	freed []int
	next  int
}

func readIDs(earlier io.Reader, s *graphstore.Snapshot) (*numbering, error) {
	n := &numbering{kept: map[[2]graphstore.ID]int{}}
	if earlier == nil {
		return n, nil
	}
	var file struct {
		Features []struct {
			Properties struct {
				ID       uint16  `json:"id"`
				Start    *uint16 `json:"startid"`
				End      uint16  `json:"endid"`
				Metadata struct {
					ID string `json:"cairn_id"`
				} `json:"metadata"`
			} `json:"properties"`
		} `json:"features"`
	}
	if err := json.UnmarshalRead(io.LimitReader(earlier, maxEarlierBytes), &file); err != nil {
		return nil, fmt.Errorf("%w of at most %d bytes: %w", ErrEarlier, maxEarlierBytes, err)
	}
	places := map[uint16]graphstore.ID{}
	for _, f := range file.Features {
		places[f.Properties.ID], _ = graphstore.ParseID(f.Properties.Metadata.ID) // an edge has none
	}
	for _, f := range file.Features {
		p := f.Properties
		key, stays := [2]graphstore.ID{places[p.ID]}, len(s.Arcs(s.Find(places[p.ID]))) > 0
		if p.Start != nil {
			key = [2]graphstore.ID{places[*p.Start], places[p.End]}
			_, stays = s.ArcTo(s.Find(key[0]), s.Find(key[1]))
		}
		if _, twice := n.kept[key]; n.taken[p.ID] {
			continue
		} else if n.taken[p.ID] = true; stays && !twice {
			n.kept[key] = int(p.ID)
		} else {
			n.freed = append(n.freed, int(p.ID))
		}
	}
	return n, nil
}

func (n *numbering) of(a, b graphstore.ID) (id int) {
	if id, kept := n.kept[[2]graphstore.ID{a, b}]; kept {
		return id
	}
	for ; n.next < maxFeatures; n.next++ {
		if !n.taken[n.next] {
			n.taken[n.next] = true
			return n.next
		}
	}
	id, n.freed = n.freed[0], n.freed[1:]
	return id
}
