package mapfile

import (
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/way"
)

// Summary is what `cairn info` tells of a map.
type Summary struct {
	Format   string `json:"format"`
	Version  string `json:"version,omitempty"`
	Revision uint64 `json:"revision"`

	Places     int `json:"places"` // as in the file, so with its frontiers
	PlaceEdges int `json:"place_edges"`
	Rooms      int `json:"rooms"`
	Objects    int `json:"objects"`
	Buildings  int `json:"buildings"`
	Poses      int `json:"poses"`

	Frontiers         int `json:"frontiers"`
	PlacesWithoutRoom int `json:"places_without_room"`
	DroppedEdges      int `json:"dropped_edges"`
	Components        int `json:"components"`
	LargestComponent  int `json:"largest_component"`
	Legs              int `json:"legs"`
	LearnedEdges      int `json:"learned_edges"`

	Pace        float64       `json:"pace,omitempty"`
	Extent      [2][3]float64 `json:"extent"` // the least and the greatest corner
	MemoryBytes int64         `json:"memory_bytes"`
}

// Summarise counts what the file holds.
func (f *File) Summarise() Summary {
	s := f.Map
	box := s.Bounds()
	sum := Summary{
		Format:       f.Info.Format,
		Version:      f.Info.Version,
		Revision:     s.Revision(),
		Places:       s.Count(graphstore.Places) + f.Info.Frontiers,
		PlaceEdges:   s.EdgeCount(graphstore.Places),
		Rooms:        s.Count(graphstore.Rooms),
		Objects:      s.Count(graphstore.Objects),
		Buildings:    s.Count(graphstore.Buildings),
		Poses:        f.Info.Poses,
		Frontiers:    f.Info.Frontiers,
		DroppedEdges: f.Info.DroppedEdges,
		Pace:         s.Pace(),
		Extent:       [2][3]float64{{box.Min.X, box.Min.Y, box.Min.Z}, {box.Max.X, box.Max.Y, box.Max.Z}},
		MemoryBytes:  s.Bytes(),
	}
	for component := range way.Components(s, nil) {
		sum.Components++
		sum.LargestComponent = max(sum.LargestComponent, len(component))
		for _, i := range component {
			sum.countPlace(s, i)
		}
	}
	return sum
}

func (sum *Summary) countPlace(s *graphstore.Snapshot, i graphstore.Index) {
	if s.Layer(s.Parent(i)) != graphstore.Rooms {
		sum.PlacesWithoutRoom++
	}
	for edge := range s.EdgesAbove(i) {
		if edge.IsLeg() {
			sum.Legs++
		}
		if edge.Factor != graphstore.Usual {
			sum.LearnedEdges++
		}
	}
}
