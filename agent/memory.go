package agent

import (
	"context"
	"fmt"
	"math"
	"os"
	"runtime/debug"
	"time"

	"github.com/cairn-robotics/cairn/agent/internal/answer"
	"github.com/cairn-robotics/cairn/agent/internal/memcap"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/mqtt"
)

// planMemory settles the cap and divides it.
func (a *shared) planMemory() error {
	if a.config.Memory == 0 {
		a.config.Memory = Size(memcap.Default(os.DirFS("/")))
	}
	if a.config.Memory == NoLimit {
		a.plan = a.config.planFor(maxSize)
	} else if err := a.imposeCap(); err != nil {
		return err
	}
	a.answerer.MaxBytes = a.plan.Message
	a.answerer.WorkBytes = a.plan.Work
	a.budget = memcap.NewBudget(a.plan.Budget, a.releaseCaches)
	return nil
}

// imposeCap fits the cap to the process's cgroup, and tells Go's collector of it.
func (a *shared) imposeCap() error {
	if cgroup := Size(memcap.CgroupLimit(os.DirFS("/"))); 0 < cgroup && cgroup < a.config.Memory {
		a.log.Warn("lowering the memory cap to fit the cgroup", "memory", a.config.Memory, "cgroup", cgroup)
		a.config.Memory = Size(memcap.WithinCgroup(int64(cgroup)))
	}
	if err := a.config.validateMemory(); err != nil {
		return err
	}
	a.plan = a.config.planFor(int64(a.config.Memory))
	debug.SetMemoryLimit(a.plan.Heap)
	memcap.DropCode()
	return nil
}

// trimCode keeps the binary's own pages within their share of the cap.
func (a *shared) trimCode(ctx context.Context) {
	ticker := time.NewTicker(250 * time.Millisecond)
	defer ticker.Stop()
	for {
		memcap.TrimCode(int64(a.config.Memory))
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
	}
}

// releaseCaches drops what is kept between queries only to make them quicker.
func (a *shared) releaseCaches() {
	a.answerer.Compressor.Release()
	if m := a.current.Load(); m != nil {
		m.ReleaseNarrowed()
	}
}

func (c Config) planFor(limit int64) memcap.Plan {
	var clients int
	if c.Broker == "" {
		clients = c.maxClients()
	}
	return memcap.NewPlan(limit, clients)
}

// leastCap returns the least cap that serves a map, and has room to take in so many nodes.
func (c Config) leastCap(nodes int) Size {
	return Size(memcap.CapFor(func(limit int64) bool {
		plan := c.planFor(limit)
		return plan.Work(math.MaxInt32) >= saveBytes && plan.Budget/2 >= cells.ImportBytes*int64(nodes)
	}))
}

// tooLargeForCap explains a map that cannot be taken in.
func (a *shared) tooLargeForCap(nodes int) error {
	return fmt.Errorf("the map has %d nodes, too many to take in under --memory=%v; it needs --memory=%v",
		nodes, a.config.Memory, a.config.leastCap(nodes))
}

// countResident tells the budget what stays in memory with a map that queries see, and fits the map's cache to that.
func (w *writer) countResident(seen *cells.Map) {
	m := seen.Stored()
	conditionBytes := seen.ConditionBytes() + w.conditions.bytes()
	writerBytes := w.learning.bytes() + w.pruning.taken.Bytes() + w.state.bytes()
	besideMap := conditionBytes + writerBytes + w.feedBytes.Load()
	w.budget.SetResident(m.Bytes() + besideMap)
	m.LimitCache(w.plan.CacheBeside(m.IndexBytes() + besideMap))
}

// queryBytes is the memory to leave free so that ordinary queries go on.
func (w *writer) queryBytes() int64 {
	five := make([]mqtt.Terminal, 5)
	ordinary := &mqtt.Query{Sources: five, Targets: five}
	return w.answerer.Footprint(w.batch.staged, ordinary, answer.FairShare, math.MaxInt64).Working
}
