package live

import (
	"bufio"
	"context"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"strconv"
	"sync"
	"testing"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/diskstore"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/mqtt"
)

var kills = flag.Int("kills", 5, "how often the SIGKILL tests kill their process")

// mapper sends numbered updates, each once the last was acknowledged.
type mapper struct {
	letter  byte
	acked   uint64
	unacked bool // the next update is on disk, but its ack never came
}

func (m *mapper) update(seq uint64) graphstore.Update {
	return spur(graphstore.NewID(m.letter, seq*updateNodes), r3.Vec{X: 10 * float64(m.letter), Y: float64(seq)}, 0)
}

func (m *mapper) run(ctx context.Context, t *testing.T, client *mqtt.Client, onAck func()) {
	for {
		u := mqtt.UpdateOf(m.update(m.acked + 1))
		u.Boot = string(m.letter)
		u.Seq = m.acked + 1
		ack, err := client.SendUpdate(ctx, robot, u)
		if err != nil {
			if ctx.Err() == nil {
				t.Errorf("update %s/%d: %v", u.Boot, u.Seq, err)
			}
			return
		}
		if ack.Gap != nil || m.unacked && !ack.Repeat {
			t.Errorf("the robot lost count of the updates: %+v", ack)
		}
		m.acked, m.unacked = u.Seq, false
		onAck()
	}
}

// audit checks that s has every acknowledged update, and all or none of the next.
func (m *mapper) audit(t *testing.T, s *graphstore.Snapshot) {
	holds := func(seq uint64) bool { return must(s.Apply(m.update(seq))) == s }
	for seq := uint64(1); seq <= m.acked; seq++ {
		if !holds(seq) {
			t.Fatalf("update %c/%d of %d acknowledged ones is lost", m.letter, seq, m.acked)
		}
	}
	m.unacked = holds(m.acked + 1)
	for _, n := range m.update(m.acked + 1).Nodes {
		if !m.unacked && s.Find(n.ID) != graphstore.None {
			t.Fatalf("update %c/%d is there in part", m.letter, m.acked+1)
		}
	}
}

func TestSIGKILL_LosesNoAcknowledgedUpdate(t *testing.T) {
	cairn := testenv.Cairn(t)
	address := testenv.FreeAddress(t)
	dir := t.TempDir()
	testenv.Broker(t, address)
	client := dial(t, address)
	rng := rand.New(rand.NewPCG(1, 2))
	mappers := []*mapper{{letter: 'p'}, {letter: 'q'}, {letter: 's'}}
	unacked := 0
	for round := range *kills {
		kill := spawn(t, exec.CommandContext(t.Context(), cairn,
			"run", "--id="+robot, "--data="+dir, "--broker=tcp://"+address,
			"--commit-interval=1ms", "--log-level=warn", "--memory=1GiB",
			fmt.Sprint("--max-places=", min(round%4, 1)*200))) // so that the map moves into cells and back
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		serving := make(chan struct{})
		onAck := sync.OnceFunc(func() { close(serving) })
		var sending sync.WaitGroup
		for _, m := range mappers {
			sending.Go(func() { m.run(ctx, t, client, onAck) })
		}
		if round%5 != 0 { // the others are killed as they start
			select {
			case <-serving:
			case <-ctx.Done():
			}
		}
		time.Sleep(time.Duration(rng.Int64N(int64(40 * time.Millisecond))))
		kill()
		check(t, ctx.Err())
		cancel()
		sending.Wait()

		s, _, err := diskstore.Read(dir)
		if round == 0 && errors.Is(err, diskstore.ErrNoStore) {
			s = &graphstore.Snapshot{}
			err = nil
		}
		check(t, err)
		for _, m := range mappers {
			m.audit(t, s)
			if m.unacked {
				unacked++
			}
		}
	}
	t.Logf("%d kills; all %d acknowledged updates were kept; %d times one was on disk with its ack still to come",
		*kills, mappers[0].acked+mappers[1].acked+mappers[2].acked, unacked)
}

const churnVariable = "LIVETEST_CHURN_DIR"

// churn saves ever new versions of a map in every way that replaces or copies
// the file, and prints the number of each once it is saved.
func churn(t *testing.T, dir string) {
	store := must(diskstore.Open(dir, nil))
	s := must(store.Load())
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); {
		var u graphstore.Update
		for i := range s.All() {
			n := s.At(i)
			n.Pos.Z = float64(s.Revision() + 1)
			u.Nodes = append(u.Nodes, n)
		}
		s = must(s.Apply(u))
		check(t, store.Save(s, map[string][]byte{"revision": fmt.Append(nil, s.Revision())}))
		fmt.Println(s.Revision())
		check(t, store.Compact())
		must(store.SetAside())
	}
}

func TestSIGKILL_WhileFilesAreReplaced(t *testing.T) {
	if dir := os.Getenv(churnVariable); dir != "" {
		churn(t, dir)
		return
	}
	const places = 25_000 // too many to move in one transaction
	dir := seeded(t, must(sim.Building(sim.Options{Places: places})))
	rng := rand.New(rand.NewPCG(1, 2))
	for range max(1, *kills/2) {
		child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
		child.Env = append(os.Environ(), churnVariable+"="+dir)
		lines := bufio.NewScanner(must(child.StdoutPipe()))
		started := time.Now()
		kill := spawn(t, child)
		lines.Scan()
		saved := must(strconv.ParseUint(lines.Text(), 10, 64))
		time.Sleep(time.Duration(rng.Int64N(int64(time.Since(started)))))
		kill()

		for _, path := range append(diskstore.Previous(dir), dir) {
			s, state, err := diskstore.Read(path)
			check(t, err)
			box := s.Bounds()
			height := float64(s.Revision())
			if s.Count(graphstore.Places) != places || box.Min.Z != height || box.Max.Z != height ||
				string(state["revision"]) != fmt.Sprint(s.Revision()) || path == dir && s.Revision() < saved {
				t.Fatalf("after save %d, %s has revision %d at heights %g to %g, with the state %q",
					saved, path, s.Revision(), box.Min.Z, box.Max.Z, state)
			}
		}
	}
}

// seeded returns a data directory that holds s.
func seeded(t testing.TB, s *graphstore.Snapshot) string {
	dir := t.TempDir()
	store := must(diskstore.Open(dir, nil))
	check(t, errors.Join(store.Save(s, nil), store.Close()))
	return dir
}
