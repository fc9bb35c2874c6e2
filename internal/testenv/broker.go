package testenv

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/cairn-robotics/cairn/mqtt/broker"
)

// FreeAddress returns a loopback address on which nothing listens.
func FreeAddress(t testing.TB) string {
	t.Helper()
	syscall.ForkLock.RLock() // a child forked now would hold the port until it execs
	defer syscall.ForkLock.RUnlock()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	if err := listener.Close(); err != nil {
		t.Fatal(err)
	}
	return listener.Addr().String()
}

// Broker runs a broker that lets anyone in, until stop is called or the test
// ends: Mosquitto if it is installed, and otherwise the embedded one.
func Broker(t testing.TB, address string) (stop func()) {
	t.Helper()
	if find("mosquitto") != "" || toolsRequired() {
		return Mosquitto(t, address, "")
	}
	embedded, err := broker.Start(broker.Options{Listen: address, MaxPacket: 4 << 20})
	if err != nil {
		t.Fatal(err)
	}
	stop = func() { _ = embedded.Close() }
	t.Cleanup(stop)
	return stop
}

// Mosquitto runs a real broker on a loopback address until stop is called or
// the test ends. The config follows the listener's line; empty lets anyone in.
func Mosquitto(t testing.TB, address, config string) (stop func()) {
	t.Helper()
	program := Tool(t, "mosquitto")
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		t.Fatal(err)
	}
	me, err := user.Current() // as root, Mosquitto would otherwise lose access to the test's files
	if err != nil {
		t.Fatal(err)
	}
	if config == "" {
		config = "allow_anonymous true"
	}
	path := filepath.Join(t.TempDir(), "mosquitto.conf")
	text := fmt.Sprintf("user %s\nset_tcp_nodelay true\nlistener %s %s\n%s\n", me.Username, port, host, config)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	process := exec.Command(program, "-c", path)
	process.Stderr = t.Output()
	if err := process.Start(); err != nil {
		t.Fatal(err)
	}
	stop = func() {
		_ = process.Process.Kill()
		_ = process.Wait()
	}
	t.Cleanup(stop)
	Eventually(t, "Mosquitto listens", func() bool {
		conn, err := net.Dial("tcp", address)
		return err == nil && conn.Close() == nil
	})
	return stop
}

// Eventually waits until done is true, and fails the test if it never is.
func Eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	deadline := time.Now().Add(time.Minute)
	for !done() {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
		time.Sleep(10 * time.Millisecond)
	}
}
