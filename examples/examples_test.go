package examples_test

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"
	"pgregory.net/rapid"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/sparkdsg"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/mqtt"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func output(t *testing.T, command *exec.Cmd) []byte {
	t.Helper()
	command.Stderr = t.Output()
	out, err := command.Output()
	if err != nil {
		t.Fatalf("%v: %v\n%s", command, err, out)
	}
	return out
}

func python(t *testing.T, modules string, args ...string) *exec.Cmd {
	t.Helper()
	command := exec.CommandContext(t.Context(), testenv.Python(t, modules), append([]string{"-B"}, args...)...)
	command.Dir = "python"
	return command
}

func parse(t *testing.T, text []byte) (fields map[string]any) {
	t.Helper()
	check(t, json.Unmarshal(text, &fields))
	return fields
}

// startRobot runs the built binary as r1, and returns its broker's address and a client.
func startRobot(t *testing.T) (string, *mqtt.Client) {
	t.Helper()
	s, err := sim.Building(sim.Options{Places: 1000})
	check(t, err)
	file := filepath.Join(t.TempDir(), "map.json")
	var text bytes.Buffer
	check(t, sparkdsg.Write(&text, s))
	check(t, os.WriteFile(file, text.Bytes(), 0o600))
	binary, address := testenv.Cairn(t), testenv.FreeAddress(t)
	robot := exec.CommandContext(t.Context(), binary,
		"run", "--id=r1", "--data="+t.TempDir(), "--map="+file, "--listen="+address)
	robot.Stderr = t.Output()
	check(t, robot.Start())
	t.Cleanup(func() { _ = robot.Wait() }) // the context has killed it
	var client *mqtt.Client
	testenv.Eventually(t, "the broker listens", func() bool {
		client, err = mqtt.Dial(t.Context(), mqtt.Options{Broker: address})
		return err == nil
	})
	t.Cleanup(client.Close)
	testenv.Eventually(t, "r1 is online", func() bool {
		team, _ := client.Team(t.Context())
		return len(team) == 1 && team[0].State == mqtt.Online
	})
	return address, client
}

func TestExamples_AgainstTheBinary(t *testing.T) {
	address, client := startRobot(t)
	host, port, _ := net.SplitHostPort(address)
	ask := func(t *testing.T, q mqtt.Query) mqtt.Answer {
		q.Sources = []mqtt.Terminal{{Pos: r3.Vec{X: 20, Y: 15}, Planar: true}}
		q.Targets = []mqtt.Terminal{{ID: graphstore.NewID('p', 900)}}
		answer, err := client.Ask(t.Context(), "r1", q)
		check(t, err)
		return answer
	}

	t.Run("python", func(t *testing.T) {
		teammate := func(target string) *exec.Cmd {
			return python(t, "paho.mqtt, msgpack",
				"teammate.py", "--host="+host, "--port="+port, "--bytes=1200", "r1", "20,15", target)
		}
		want := ask(t, mqtt.Query{Encoding: mqtt.JSON})
		got, wanted := parse(t, output(t, teammate("p900"))), parse(t, want.Payload)
		if got["id"] = wanted["id"]; !reflect.DeepEqual(got, wanted) || len(want.Nodes) < 3 {
			t.Errorf("got  %v\nwant %v", got, wanted)
		}
		refusal, err := teammate("nowhere").CombinedOutput()
		if err == nil || !bytes.HasPrefix(refusal, []byte("unknown_terminal: ")) {
			t.Errorf("for an unknown target: %v, %s", err, refusal)
		}
	})

	t.Run("go", func(t *testing.T) {
		out := output(t, exec.CommandContext(t.Context(), "go", "run", "./go", "tcp://"+address, "r1", "20,15", "p900"))
		lines := strings.Split(strings.TrimSpace(string(out)), "\n")
		trip, _ := ask(t, mqtt.Query{MaxBytes: 200}).Trip(0, 0)
		ending := fmt.Sprintf("after %.2f m", trip.Length)
		if last := lines[len(lines)-1]; len(lines) != len(trip.Points) || !strings.HasSuffix(last, ending) {
			t.Errorf("%s\nwant %d waypoints with costs %v", out, len(trip.Points), trip.Costs)
		}
	})
}

// anyReply draws what a robot seldom sends too: odd ids, far positions, marks and missing terminals.
func anyReply(t *rapid.T) *mqtt.Reply {
	r := &mqtt.Reply{ID: "q", Robot: "r1", Status: mqtt.Partial, Frame: "map", Algorithm: "bud"}
	r.Pace = rapid.Float64Range(0, 3).Draw(t, "pace")
	anyID := rapid.Custom(func(t *rapid.T) graphstore.ID {
		letter := rapid.SampledFrom([]byte("pR_\x00\xff")).Draw(t, "letter")
		return graphstore.NewID(letter, rapid.Uint64Range(1, 1<<56-1).Draw(t, "number"))
	})
	metres, coin := rapid.Float64Range(-graphstore.MaxCoordinate, graphstore.MaxCoordinate), rapid.Bool()
	ids := rapid.SliceOfNDistinct(anyID, 2, 20, rapid.ID).Draw(t, "ids")
	for _, id := range ids[1:] {
		r.Nodes = append(r.Nodes, mqtt.Node{
			ID: id, Layer: graphstore.Layer(rapid.IntRange(2, 6).Draw(t, "layer")), Inferred: coin.Draw(t, "inferred"),
			Pos:       r3.Vec{X: metres.Draw(t, "x"), Y: metres.Draw(t, "y"), Z: metres.Draw(t, "z")},
			Clearance: rapid.Float64Range(0, 5).Draw(t, "clearance"),
		})
	}
	end := rapid.IntRange(0, len(r.Nodes)-1)
	for range rapid.IntRange(0, 30).Draw(t, "edges") {
		r.Edges = append(r.Edges, mqtt.Edge{
			A: end.Draw(t, "a"), B: end.Draw(t, "b"), Cost: rapid.Float64Range(0, 1e4).Draw(t, "cost"),
			Inferred: coin.Draw(t, "inferred"), Join: coin.Draw(t, "join"),
		})
	}
	r.Sources = []graphstore.ID{ids[0], ids[1]}
	r.Targets = []graphstore.ID{ids[1], 0}
	if coin.Draw(t, "partial") {
		r.Unrouted = [][2]int{{0, 0}, {0, 1}, {1, 1}}
	}
	for range len(r.Sources) + len(r.Targets) {
		r.Ends = append(r.Ends, mqtt.End{
			Known:   coin.Draw(t, "known"),
			Pos:     r3.Vec{X: metres.Draw(t, "x"), Y: metres.Draw(t, "y"), Z: metres.Draw(t, "z")},
			Heading: rapid.Ptr(rapid.Float64Range(-400, 400), true).Draw(t, "heading"),
		})
	}
	return r
}

func TestPython_DecodesAnyReply(t *testing.T) {
	const count = 100
	var replies []*mqtt.Reply
	var payloads strings.Builder
	for seed := range count {
		replies = append(replies, rapid.Custom(anyReply).Example(seed))
		fmt.Fprintln(&payloads, hex.EncodeToString(replies[seed].Encode(mqtt.MessagePack)))
	}
	const script = "import cairn_reply, json, sys\n" +
		"for line in sys.stdin: print(json.dumps(cairn_reply.decode(bytes.fromhex(line))))"
	command := python(t, "msgpack", "-c", script)
	command.Stdin = strings.NewReader(payloads.String())
	lines := bytes.SplitN(output(t, command), []byte("\n"), count)
	for n, r := range replies {
		if want := r.Encode(mqtt.JSON); !reflect.DeepEqual(parse(t, lines[n]), parse(t, want)) {
			t.Fatalf("got  %s\nwant %s", lines[n], want)
		}
	}
}
