package agent

import (
	"context"
	"runtime"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/agent/internal/memcap"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/geom"
	"github.com/cairn-robotics/cairn/mqtt"
)

// The status crosses the radio, so the less has changed, the longer it waits.
const (
	statusTick        = 500 * time.Millisecond // after a change to the map, the pins or the last error
	statusForCounters = 2 * time.Second
	statusWhenIdle    = 30 * time.Second // also mends a stale copy that a bridge brought back
)

func (a *Agent) status() mqtt.Status {
	m := a.current.Load()
	f := a.report.read()
	status := mqtt.Status{
		Places:       m.Held(),
		StoredPlaces: m.Count(graphstore.Places),
		Edges:        m.Edges(),
		Rooms:        m.Count(graphstore.Rooms),
		Objects:      m.Count(graphstore.Objects),
		Revision:     m.Revision(),
		Frame:        a.answerer.Frame,
		Version:      a.config.Version,
		Pose:         a.sharedPose(),
		Memory:       mqtt.Memory{Cap: max(0, int64(a.config.Memory)), Map: m.HeldBytes()},
		Counters:     f.counters(),
		Pins:         f.pins,
		Pruning:      f.pruning,
		Grid:         f.alignment.Status(),
		Aligns:       a.config.Align,
		Frames:       a.frameLinks(f.alignment),
		LastError:    f.lastError,
		Zones:        a.Zones(),
	}
	if f.adrift != nil {
		status.Adrift = *f.adrift
	}
	status.Memory.Resident, status.Memory.Peak = memcap.Usage()
	if status.StoredPlaces > 0 {
		status.Extent = new(mqtt.Extent(m.Bounds()))
	}
	return status
}

// counters leaves out the events that have not happened.
func (f figures) counters() mqtt.Counters {
	byName := mqtt.Counters{
		"store_bytes":   uint64(f.storeBytes),
		"bytes_written": uint64(f.diskWritten),
		"goroutines":    uint64(runtime.NumGoroutine()),
	}
	for c, n := range f.counts {
		if n > 0 {
			byName[counterNames[c]] = n
		}
	}
	return byName
}

func (a *Agent) sharedPose() *r3.Vec {
	if !a.config.SharePose {
		return nil
	}
	if a.checkPoseAge() != nil {
		return nil
	}
	return a.here.Load()
}

// publishStatus sends the status again whenever it is out of date, until ctx ends.
func (a *Agent) publishStatus(ctx context.Context) {
	ticker := time.NewTicker(statusTick)
	defer ticker.Stop()
	told := a.observeStatus()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		if now := a.observeStatus(); now.outdates(told) {
			a.session.SetStatus(a.status())
			told = now
		}
	}
}

// statusSample is what the status depends on, at one time.
type statusSample struct {
	figures
	pose *r3.Vec
	at   time.Time
}

func (a *Agent) observeStatus() statusSample {
	return statusSample{figures: a.report.read(), pose: a.sharedPose(), at: time.Now()}
}

// outdates reports whether enough has changed since an earlier sample, or enough time has passed, to tell the team.
func (s statusSample) outdates(told statusSample) bool {
	age := s.at.Sub(told.at)
	switch {
	case s.news != told.news:
		return true
	case s.figures != told.figures || moved(told.pose, s.pose):
		return age >= statusForCounters
	}
	return age >= statusWhenIdle
}

func moved(from, to *r3.Vec) bool {
	const metres = 0.1
	return to != nil && (from == nil || geom.Distance(*from, *to) > metres)
}
