package agent

import (
	"fmt"
	"os"
	"runtime/debug"

	"github.com/cairn-robotics/cairn/agent/internal/memcap"
)

// planMemory settles the cap and divides it.
func (a *shared) planMemory() error {
	root := os.DirFS("/")
	if a.config.Memory == 0 {
		a.config.Memory = Size(memcap.Default(root))
	}
	if a.config.Memory == NoLimit {
		a.plan = a.config.planFor(maxSize)
	} else {
		if cgroup := Size(memcap.CgroupLimit(root)); 0 < cgroup && cgroup < a.config.Memory {
			a.log.Warn("lowering the memory cap to fit the cgroup", "memory", a.config.Memory, "cgroup", cgroup)
			a.config.Memory = Size(memcap.WithinCgroup(int64(cgroup)))
		}
		if err := a.config.validateMemory(); err != nil {
			return err
		}
		a.plan = a.config.planFor(int64(a.config.Memory))
		debug.SetMemoryLimit(a.plan.Heap)
		memcap.DropCode()
	}
	a.answerer.MaxBytes = a.plan.Message
	a.budget = memcap.NewBudget(a.plan.Budget, a.answerer.Compressor.Release)
	return nil
}

func (c Config) validateMemory() error {
	least := c.capForMap(0)
	return faultUnless(c.Memory == 0 || c.Memory == NoLimit || c.Memory >= least,
		"memory", "%v is too small to start; the least that would do is %v", c.Memory, least)
}

func (c Config) planFor(limit int64) memcap.Plan {
	var clients int
	if c.Broker == "" {
		clients = c.maxClients()
	}
	return memcap.NewPlan(limit, clients)
}

// capForMap returns the least cap that serves a map of a size unpruned, and can
// still prune after months of driving.
func (c Config) capForMap(bytes int64) Size {
	return Size(memcap.CapFor(func(limit int64) bool {
		plan := c.planFor(limit)
		canPrune := plan.Budget-plan.Grow-mostStateBytes(plan) >= saveBytes
		return canPrune && plan.Map >= bytes
	}))
}

// tooLargeForCap explains a map that cannot be held.
func (a *shared) tooLargeForCap(what string, bytes int64) error {
	return fmt.Errorf("%s takes %v, and --memory=%v leaves it %v; it needs --memory=%v",
		what, Size(bytes), a.config.Memory, Size(a.plan.Map), a.config.capForMap(bytes))
}
