package proxy_test

import (
	"bytes"
	"errors"
	"io"
	"net"
	"os"
	"testing"
	"time"

	"github.com/cairn-robotics/cairn/hwtest/internal/proxy"
)

var message = bytes.Repeat([]byte("0123456789"), 100)

// send writes the message through a proxy, and returns the far end.
func send(t *testing.T, c proxy.Conditions) (*proxy.Proxy, net.Conn) {
	t.Helper()
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(err)
	p, err := proxy.Start(listener.Addr().String())
	must(err)
	t.Cleanup(p.Close)
	p.Set(c)
	near, err := net.Dial("tcp", p.Address())
	must(err)
	_, err = near.Write(message)
	must(errors.Join(err, near.Close()))
	far, err := listener.Accept()
	must(errors.Join(err, listener.Close()))
	t.Cleanup(func() { _ = far.Close() })
	return p, far
}

func TestProxy_Delays(t *testing.T) {
	for _, c := range []proxy.Conditions{{BytesPerSecond: 10_000}, {Delay: 50 * time.Millisecond}, {Loss: 1}} {
		start := time.Now()
		_, far := send(t, c)
		if got, _ := io.ReadAll(far); !bytes.Equal(got, message) || time.Since(start) < 100*time.Millisecond {
			t.Errorf("%+v: %d bytes in %v", c, len(got), time.Since(start))
		}
	}
}

func TestProxy_Cuts(t *testing.T) {
	p, far := send(t, proxy.Conditions{CutAfter: 600})
	if got, _ := io.ReadAll(far); len(got) >= len(message) || !bytes.HasPrefix(message, got) || p.Cuts() != 1 {
		t.Errorf("%d bytes and %d cuts", len(got), p.Cuts())
	}
}

func TestProxy_Stalls(t *testing.T) {
	p, far := send(t, proxy.Conditions{Stalled: true})
	_ = far.SetReadDeadline(time.Now().Add(50 * time.Millisecond))
	if n, err := far.Read(make([]byte, 1)); !errors.Is(err, os.ErrDeadlineExceeded) {
		t.Fatalf("a stalled link gave %d bytes and %v", n, err)
	}
	p.Set(proxy.Conditions{})
	_ = far.SetReadDeadline(time.Time{})
	if got, _ := io.ReadAll(far); !bytes.Equal(got, message) {
		t.Errorf("%d bytes after the stall", len(got))
	}
}
