package service_test

import (
	"context"
	"log/slog"
	"net"
	"path/filepath"
	"testing"
	"time"

	"github.com/cairn-robotics/cairn/agent"
	"github.com/cairn-robotics/cairn/cmd/cairn/internal/service"
	"github.com/cairn-robotics/cairn/internal/testenv"
)

func TestRun_TellsSystemdWithoutABroker(t *testing.T) {
	socket := filepath.Join(t.TempDir(), "s")
	systemd, err := net.ListenPacket("unixgram", socket)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = systemd.Close() }()
	_ = systemd.SetDeadline(time.Now().Add(time.Minute))
	t.Setenv("NOTIFY_SOCKET", socket)
	t.Setenv("WATCHDOG_USEC", "90000")
	t.Setenv("WATCHDOG_PID", "")
	next := func() string {
		message := make([]byte, 64)
		n, _, err := systemd.ReadFrom(message)
		if err != nil {
			t.Fatal(err)
		}
		return string(message[:n])
	}

	config := agent.DefaultConfig()
	config.ID, config.Data, config.Memory, config.Broker = "r1", t.TempDir(), agent.NoLimit, testenv.FreeAddress(t)
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	ended := make(chan error, 1)
	go func() { ended <- service.Run(ctx, config, slog.New(slog.DiscardHandler)) }()
	if first, second := next(), next(); first != "READY=1" || second != "WATCHDOG=1" {
		t.Errorf("systemd heard %s and then %s", first, second)
	}
	stop()
	for message := next(); message != "STOPPING=1"; {
		message = next()
	}
	if err := <-ended; err != nil {
		t.Error(err)
	}
}
