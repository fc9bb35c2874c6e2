package service_test

import (
	"log/slog"
	"strings"
	"testing"

	"github.com/cairn-robotics/cairn/cmd/cairn/internal/service"
)

func TestNew_Journald(t *testing.T) {
	var out strings.Builder
	log := service.NewLogger(&out, slog.LevelInfo, true)
	log.Debug("hidden")
	log.Info("online")
	log.Warn("refused", "asker", "r1\n<0>forged")
	want := "<6>level=INFO msg=online\n" + `<4>level=WARN msg=refused asker="r1\n<0>forged"` + "\n"
	if out.String() != want {
		t.Errorf("got %q, want %q", out.String(), want)
	}
}
