package rosbridge_test

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/cairn-robotics/cairn/internal/rosbridge"
	"github.com/cairn-robotics/cairn/internal/rosbridge/bridgetest"
	"github.com/cairn-robotics/cairn/internal/testenv"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// serve starts a rosbridge, and returns a robot behind it that soon subscribes again.
func serve(t *testing.T, o bridgetest.Options) (*bridgetest.Server, rosbridge.Robot) {
	t.Helper()
	server, err := bridgetest.Start("127.0.0.1:0", o)
	check(t, err)
	t.Cleanup(server.Close)
	return server, rosbridge.Robot{URL: server.URL(), Retry: 100 * time.Millisecond}
}

// awaitProblem waits for a problem that mentions a text.
func awaitProblem(t *testing.T, problems <-chan error, text string) error {
	t.Helper()
	for {
		problem := testenv.Next(t, problems)
		if strings.Contains(problem.Error(), text) {
			return problem
		}
	}
}

func TestCheckURL(t *testing.T) {
	for address, valid := range map[string]bool{
		"ws://127.0.0.1:9090": true, "wss://localhost": true,
		"": false, "127.0.0.1:9090": false, "http://localhost": false, "ws://": false, "ws://me:secret@localhost": false,
	} {
		if err := rosbridge.CheckURL(address); (err == nil) != valid {
			t.Errorf("%q gives %v", address, err)
		}
	}
}

func TestRobot_Name(t *testing.T) {
	robot := rosbridge.Link{ROSNamespace: "r1"}.Robot()
	for name, want := range map[string]string{"map": "/r1/map", "/map": "/map"} {
		if got := robot.Name(name); got != want {
			t.Errorf("%s is %s, want %s", name, got, want)
		}
	}
}

func TestConn_SkipsAMessageOverTheLimit(t *testing.T) {
	server, robot := serve(t, bridgetest.Options{})
	server.Latch("/large", strings.Repeat("x", 5000))
	server.Latch("/small", "hello")
	conn, err := rosbridge.Dial(t.Context(), robot.URL)
	check(t, err)
	defer conn.Close()
	check(t, conn.Send(t.Context(), rosbridge.Subscribe("/large", ""), rosbridge.Subscribe("/small", "")))

	_, err = conn.Read(t.Context(), 1000)
	if !errors.Is(err, rosbridge.ErrMalformed) || !strings.Contains(err.Error(), "5042 bytes are over the limit of 1000") {
		t.Fatalf("the large message gives %v", err)
	}
	m, err := conn.Read(t.Context(), 1000)
	check(t, err)
	text, err := rosbridge.Content[string](m)
	if text != "hello" {
		t.Errorf("the next message is %q, with the error %v", text, err)
	}
}
