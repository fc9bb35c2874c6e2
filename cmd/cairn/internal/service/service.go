// Package service runs an agent as a process's whole job, under systemd or not.
package service

import (
	"context"
	"log/slog"
	"time"

	"github.com/coreos/go-systemd/v22/daemon"

	"github.com/cairn-robotics/cairn/agent"
)

// Run serves until ctx ends. It tells systemd that it is ready once the map is
// loaded, whether or not a broker is there yet, and then feeds the watchdog.
func Run(ctx context.Context, config agent.Config, log *slog.Logger) error {
	a, err := agent.Start(ctx, config, log)
	if err != nil {
		return err
	}
	notify := func(state string) {
		if _, err := daemon.SdNotify(false, state); err != nil {
			log.Warn("could not notify systemd", "state", state, "error", err)
		}
	}
	notify(daemon.SdNotifyReady)
	var feed <-chan time.Time
	if period, _ := daemon.SdWatchdogEnabled(false); period > 0 {
		feed = time.Tick(period / 3)
	}
	for {
		select {
		case <-feed:
			if !a.Stuck() {
				notify(daemon.SdNotifyWatchdog)
			}
		case <-ctx.Done():
			notify(daemon.SdNotifyStopping)
			return a.Close()
		}
	}
}
