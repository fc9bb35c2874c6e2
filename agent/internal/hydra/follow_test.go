package hydra_test

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/cairn-robotics/cairn/agent/internal/hydra"
	gs "github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/sparkdsg"
	"github.com/cairn-robotics/cairn/internal/testenv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// follow runs until the test ends, and passes on what read makes of each whole frame.
func follow[T any](
	t *testing.T, address string, silence, patience time.Duration, read func(io.Reader) (T, error),
) (<-chan T, *testenv.Journal) {
	ctx, log := t.Context(), &testenv.Journal{}
	results, done := make(chan T, 1000), make(chan error)
	go func() {
		logger := slog.New(slog.NewTextHandler(log, nil))
		done <- hydra.FollowTimed(ctx, address, logger, silence, patience, func(r io.Reader) error {
			result, err := read(r)
			if err == nil {
				select {
				case results <- result:
				case <-ctx.Done():
				}
			}
			return err
		})
	}()
	t.Cleanup(func() { must(t, <-done) })
	return results, log
}

func receive[T any](t *testing.T, results <-chan T) (result T) {
	t.Helper()
	select {
	case result = <-results:
	case <-time.After(timeout):
		t.Fatal("no frame came")
	}
	return result
}

func countPlaces(r io.Reader) (int, error) {
	s, _, err := sparkdsg.Load(r, nil)
	if err != nil {
		return 0, err
	}
	return s.Count(gs.Places), nil
}

func frameNumber(r io.Reader) (number uint32, err error) {
	if err := binary.Read(r, binary.BigEndian, &number); err != nil {
		return 0, err
	}
	_, err = io.Copy(io.Discard, r)
	return number, err
}

func TestFollow_RealFrames(t *testing.T) {
	testenv.Data(t, "formats")
	pub := publish(t, anyPort)
	places, log := follow(t, pub.address, timeout, 0, countPlaces)
	pub.do("await")
	pub.do("send", testenv.Data(t, "nav2/warehouse_graph.geojson"))
	log.Await(t, "GeoJSON")
	for name, want := range map[string]int{
		"apartment-1.0.5": 185, "apartment-1.1.1": 185, "apartment-1.1.3-mesh": 185, "lab-2d-1.1.4": 96,
	} {
		for _, command := range []string{"send", "topic"} {
			pub.do(command, testenv.Data(t, "formats/"+name+".frame"))
			if got := receive(t, places); got != want {
				t.Errorf("%s: %d places, want %d", name, got, want)
			}
		}
	}
	if strings.Count(log.String(), "connected") != 1 {
		t.Errorf("a refused frame broke the connection:\n%v", log)
	}
}

func TestFollow_Redials(t *testing.T) {
	t.Parallel()
	address := "ipc://" + filepath.Join(t.TempDir(), "s")
	numbers, log := follow(t, address, timeout, 0, frameNumber)
	log.Await(t, "no connection")
	for range 2 {
		pub := publish(t, address)
		pub.do("await")
		pub.do("count", 1, 4)
		receive(t, numbers)
		pub.kill()
		log.Await(t, "closed the connection")
	}
}

func TestFollow_DeadPeer(t *testing.T) {
	t.Parallel()
	const silence = 500 * time.Millisecond
	pub := publish(t, anyPort)
	numbers, log := follow(t, pub.address, silence, 0, frameNumber)
	pub.do("await")
	must(t, pub.cmd.Process.Signal(syscall.SIGSTOP))
	log.Await(t, "silent")
	must(t, pub.cmd.Process.Signal(syscall.SIGCONT))
	testenv.Eventually(t, "a frame", func() bool {
		pub.do("count", 1, 4)
		return len(numbers) > 0
	})
}

func TestFollow_QuietPeerIsAlive(t *testing.T) {
	t.Parallel()
	const silence = 2 * time.Second
	pub := publish(t, anyPort)
	_, log := follow(t, pub.address, silence, 0, frameNumber)
	pub.do("await")
	time.Sleep(silence * 3 / 2)
	if strings.Contains(log.String(), "silent") {
		t.Error(log)
	}
}

func TestFollow_SkipsToTheNewest(t *testing.T) {
	t.Parallel()
	const frames = 200
	pub, queued := publish(t, anyPort), make(chan struct{})
	numbers, _ := follow(t, pub.address, timeout, timeout, func(r io.Reader) (uint32, error) {
		<-queued
		return frameNumber(r)
	})
	pub.do("await")
	pub.do("count", frames, 50_000)
	close(queued)
	handled := 1
	for receive(t, numbers) != frames {
		handled++
	}
	if handled > frames/10 {
		t.Errorf("%d of %d queued frames were let through", handled, frames)
	}
}

func slowFrameNumber(r io.Reader) (uint32, error) {
	time.Sleep(50 * time.Millisecond)
	return frameNumber(r)
}

// With no patience nothing is superseded, so only a new connection can skip frames.
func TestFollow_EscapesBacklog(t *testing.T) {
	t.Parallel()
	pub := publish(t, anyPort)
	numbers, _ := follow(t, pub.address, timeout, 0, slowFrameNumber)
	pub.do("await")
	fmt.Fprintln(pub.in, "flood", 1000)
	const lastBeforeDrops = 1000 // libzmq's queue
	for handled, number := uint32(0), uint32(0); number < handled+30; handled++ {
		if number = receive(t, numbers); number > lastBeforeDrops {
			t.Fatalf("frame %d was reached only after %d others", number, handled)
		}
	}
}

func TestFollow_KeepsTheLastOfABacklog(t *testing.T) {
	t.Parallel()
	const frames = 10
	pub := publish(t, anyPort)
	numbers, _ := follow(t, pub.address, timeout, 0, slowFrameNumber)
	pub.do("await")
	pub.do("count", frames, 1000)
	for number := uint32(0); number != frames; {
		number = receive(t, numbers)
	}
}

func TestFollow_HoldsNoFrame(t *testing.T) {
	const size = 64 << 20
	pub := publish(t, anyPort)
	numbers, _ := follow(t, pub.address, timeout, 0, frameNumber)
	pub.do("await")
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	pub.do("count", 1, size)
	receive(t, numbers)
	runtime.ReadMemStats(&after)
	if allocated := after.TotalAlloc - before.TotalAlloc; allocated > size/64 {
		t.Errorf("a frame of %d bytes allocated %d", size, allocated)
	}
}

func greeting(mechanism string) string {
	return "\xff" + strings.Repeat("\x00", 8) + "\x7f\x03\x01" + mechanism + strings.Repeat("\x00", 52-len(mechanism))
}

// ready is a peer's handshake up to its socket type, of three letters.
var ready = greeting("NULL") + "\x04\x19\x05READY\x0bSocket-Type\x00\x00\x00\x03"

func FuzzSubscriber(f *testing.F) {
	f.Add([]byte(ready + "PUB\x01\x01t\x00\x02hi\x04\x09\x04PING\x00\x00hi\x02\x00\x00\x00\x00\x00\x00\x00\x01x"))
	f.Fuzz(func(t *testing.T, stream []byte) {
		frames, err := hydra.ReadFrames(stream)
		if err == nil {
			t.Error("the end of the stream was no error")
		}
		for _, frame := range frames {
			if !bytes.Contains(stream, frame) {
				t.Errorf("the frame %q was not sent", frame)
			}
		}
	})
}

func TestFollow_BadPeers(t *testing.T) {
	for want, sent := range map[string]string{
		"does not speak ZMTP": "HTTP/1.1 400 Bad Request\r\n\r\n",
		"CURVE":               greeting("CURVE"),
		"not PUB":             ready + "REP",
		"a frame of 1099511627776 bytes is over the limit of 4294967296": ready + "PUB\x02\x00\x00\x01\x00\x00\x00\x00\x00",
		"a command of 65536 bytes is over the limit of 4096":             ready + "PUB\x06\x00\x00\x00\x00\x00\x01\x00\x00",
		"silent": ready + "PUB\x00\x10half",
	} {
		t.Run(want, func(t *testing.T) {
			t.Parallel()
			silence := timeout
			if want == "silent" {
				silence = 200 * time.Millisecond
			}
			address, peer := listen(t)
			numbers, log := follow(t, address, silence, 0, frameNumber)
			fmt.Fprint(peer(), sent)
			log.Await(t, want)
			if len(numbers) > 0 {
				t.Error("a frame was let through")
			}
		})
	}
	t.Run("a ping is echoed", func(t *testing.T) {
		address, accept := listen(t)
		follow(t, address, timeout, 0, frameNumber)
		peer := accept()
		fmt.Fprint(peer, ready+"PUB\x04\x09\x04PING\x00\x00hi")
		for got := []byte{}; !bytes.HasSuffix(got, []byte("\x04\x07\x04PONGhi")); {
			got = append(got, 0)
			_, err := peer.Read(got[len(got)-1:])
			must(t, err)
		}
	})
}

func listen(t *testing.T) (address string, accept func() net.Conn) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { must(t, listener.Close()) })
	return "tcp://" + listener.Addr().String(), func() net.Conn {
		peer, err := listener.Accept()
		must(t, err)
		must(t, peer.SetDeadline(time.Now().Add(timeout)))
		t.Cleanup(func() { must(t, peer.Close()) })
		return peer
	}
}

func TestCheckAddress(t *testing.T) {
	for _, address := range []string{"tcp://127.0.0.1:8001", "tcp://[::1]:8001", "tcp://localhost:1", "ipc:///run/hydra"} {
		must(t, hydra.CheckAddress(address))
	}
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	bad := []string{"", "127.0.0.1:8001", "tcp://localhost", "tcp://*:8001", "tcp://localhost:99999", "ipc://"}
	for _, address := range bad {
		err := hydra.Follow(ended, address, slog.Default(), func(io.Reader) error { return errors.ErrUnsupported })
		if err == nil || hydra.CheckAddress(address) == nil {
			t.Errorf("%q was accepted", address)
		}
	}
}
