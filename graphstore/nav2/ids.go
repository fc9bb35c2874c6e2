package nav2

import (
	"fmt"
	"io"

	"github.com/go-json-experiment/json"

	"github.com/cairn-robotics/cairn/graphstore"
)

// maxEarlierBytes limits an earlier export. The largest that Write can make is under half of it.
const maxEarlierBytes = 64 << 20

// numbering gives out the ids of features. A node's key is its id and 0, and an edge's is its ends.
type numbering struct {
	kept  map[[2]graphstore.ID]int // the earlier ids of features that are still in the map
	taken [maxFeatures]bool
	freed []int // the earlier ids of features that have gone
	next  int   // no id below this is unused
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
		if n.taken[p.ID] {
			continue
		}
		n.taken[p.ID] = true
		key := [2]graphstore.ID{places[p.ID]}
		stays := len(s.Arcs(s.Find(key[0]))) > 0
		if p.Start != nil {
			key = [2]graphstore.ID{places[*p.Start], places[p.End]}
			_, stays = s.ArcTo(s.Find(key[0]), s.Find(key[1]))
		}
		_, twice := n.kept[key]
		if stays && !twice {
			n.kept[key] = int(p.ID)
		} else {
			n.freed = append(n.freed, int(p.ID))
		}
	}
	return n, nil
}

// of returns a feature's id: its earlier one, or else an unused one, or else a freed one.
func (n *numbering) of(a, b graphstore.ID) int {
	if id, kept := n.kept[[2]graphstore.ID{a, b}]; kept {
		return id
	}
	for ; n.next < maxFeatures; n.next++ {
		if !n.taken[n.next] {
			n.taken[n.next] = true
			return n.next
		}
	}
	id := n.freed[0]
	n.freed = n.freed[1:]
	return id
}
