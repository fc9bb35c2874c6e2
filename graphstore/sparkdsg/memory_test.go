package sparkdsg_test

import (
	"bytes"
	"errors"
	"io"
	"runtime"
	"strings"
	"testing"

	"github.com/cairn-robotics/cairn/graphstore/sparkdsg"
)

func allocatedByRead(t *testing.T, r io.Reader) uint64 {
	t.Helper()
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	_, err := sparkdsg.Read(r, &counter{}, nil)
	runtime.ReadMemStats(&after)
	must(t, err)
	return after.TotalAlloc - before.TotalAlloc
}

func TestRead_HoldsNoMesh(t *testing.T) {
	const points = 1 << 19
	frame := sampleFrame(113)
	empty := &encoder{}
	empty.put(mesh)
	large := &encoder{data: frame[:len(frame)-len(empty.data)]}
	large.put(true, true, true, true, array(points), bytes.Repeat([]byte{0xca, 0, 0, 0, 0}, 3*points))
	large.put(array(0), array(0), array(0), array(0), array(0))
	withMesh := func(mesh string) string { return strings.Replace(sampleJSON, meshPart, `"mesh":`+mesh, 1) }
	for name, data := range map[string]string{
		"binary": string(large.data),
		"array":  withMesh("[" + strings.Repeat("[1.5,2.5,3.5],", points) + "0]"),
		"string": withMesh(`"` + strings.Repeat(`QUJD\"REVG\\`, points) + `"`),
	} {
		if got := allocatedByRead(t, strings.NewReader(data)); got > 256<<10 {
			t.Errorf("%s: %d bytes of input allocated %d", name, len(data), got)
		}
	}
}

func TestRead_LittleGarbage(t *testing.T) {
	for _, name := range []string{"office.json", "office.sparkdsg", "apartment-igx.json"} {
		if got := allocatedByRead(t, bytes.NewReader(readData(t, name))); got > 256<<10 {
			t.Errorf("%s allocated %d bytes", name, got)
		}
	}
}

func TestRead_LabelNamesTooLate(t *testing.T) {
	const labelled = `{"id":1,"layer":2,"attributes":{"position":[0,0,0],"semantic_label":5}},`
	nodes := `{"edges":[],"nodes":[` + strings.Repeat(labelled, 1<<17)
	nodes = nodes[:len(nodes)-1] + "]"
	sink := &counter{}
	if _, err := sparkdsg.Read(strings.NewReader(nodes+"}"), sink, nil); err != nil || sink.calls != 1<<17 {
		t.Errorf("without names: %v after %d nodes", err, sink.calls)
	}
	_, err := sparkdsg.Read(strings.NewReader(nodes+","+labelsPart+"}"), sink, nil)
	if !errors.Is(err, sparkdsg.ErrMalformed) {
		t.Errorf("with names at the end: %v", err)
	}
}
