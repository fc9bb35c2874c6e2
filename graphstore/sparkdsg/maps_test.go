package sparkdsg_test

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/sparkdsg"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/internal/testenv"
)

func p(n uint64) graphstore.ID { return graphstore.NewID('p', n) }

func building(t testing.TB, places int) *graphstore.Snapshot {
	s, err := sim.Building(sim.Options{Places: places, Seed: 1})
	must(t, err)
	return s
}

func readData(t testing.TB, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(testenv.Data(t, name))
	must(t, err)
	return data
}

func load(t failer, data []byte, o *sparkdsg.Options) (*graphstore.Snapshot, sparkdsg.Info) {
	t.Helper()
	s, info, err := sparkdsg.Load(bytes.NewReader(data), o)
	must(t, err)
	return s, info
}

func requireSame(t failer, got, want *graphstore.Snapshot) {
	t.Helper()
	if diff := graphstore.Diff(got, want); !diff.Empty() || got.Pace() != want.Pace() {
		t.Fatalf("the maps differ by %+v", diff)
	}
}

func TestLoad_RealMaps(t *testing.T) {
	type counts struct{ places, edges, rooms, objects, poses, dropped int }
	for _, tc := range []struct {
		name, copies string
		want         counts
	}{
		{"office.json", "office.sparkdsg", counts{7184, 17906, 9, 137, 0, 0}},
		{"apartment.json", "formats/apartment-*", counts{185, 396, 1, 7, 102, 0}},
		{"apartment-igx.json", "apartment-igx.json", counts{437, 1087, 4, 27, 691, 6}},
		{"lab-2d.json", "formats/lab-2d-*", counts{96, 236, 5, 65, 0, 0}},
	} {
		t.Run(tc.name, func(t *testing.T) {
			s, info := load(t, readData(t, tc.name), nil)
			got := counts{
				s.Count(graphstore.Places), s.EdgeCount(graphstore.Places), s.Count(graphstore.Rooms),
				s.Count(graphstore.Objects), info.Poses, info.DroppedEdges,
			}
			if got != tc.want {
				t.Errorf("got %+v, want %+v", got, tc.want)
			}
			copies, _ := filepath.Glob(testenv.Data(t, tc.copies))
			if len(copies) == 0 {
				t.Fatalf("nothing matches %s", tc.copies)
			}
			for _, path := range copies {
				t.Run(filepath.Base(path), func(t *testing.T) {
					other, otherInfo := load(t, readData(t, filepath.Join(filepath.Dir(tc.copies), filepath.Base(path))), nil)
					requireSame(t, other, s)
					if otherInfo.Poses != info.Poses {
						t.Errorf("%d poses, want %d", otherInfo.Poses, info.Poses)
					}
				})
			}
		})
	}
}
