package memcap_test

import (
	"context"
	"errors"
	"testing"
	"testing/fstest"
	"testing/synctest"
	"time"

	"github.com/cairn-robotics/cairn/agent/internal/memcap"
)

func acquire(t *testing.T, b *memcap.Budget, c memcap.Claim) func() {
	t.Helper()
	release, err := b.Acquire(t.Context(), c)
	if err != nil {
		t.Fatal(err)
	}
	return release
}

func TestBudget_WaitsForRoom(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := memcap.NewBudget(100, func() {})
		b.SetResident(40)
		var tooLarge *memcap.TooLargeError
		if _, err := b.Acquire(t.Context(), memcap.Claim{Working: 61}); !errors.As(err, &tooLarge) || tooLarge.Room != 60 {
			t.Fatalf("61 of 60 bytes gave %v", err)
		}
		time.AfterFunc(time.Minute, acquire(t, b, memcap.Claim{Working: 40}))
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if _, err := b.Acquire(ctx, memcap.Claim{Working: 30}); !errors.Is(err, context.DeadlineExceeded) {
			t.Fatalf("30 of the 20 bytes left gave %v", err)
		}
		acquire(t, b, memcap.Claim{Working: 60})
	})
}

func TestBudget_SharesAndDropsCaches(t *testing.T) {
	drops := 0
	b := memcap.NewBudget(100, func() { drops++ })
	claim := memcap.Claim{Working: 20, Cache: "a", Shared: 60}
	first, second := acquire(t, b, claim), acquire(t, b, claim)
	first()
	second()
	if drops != 0 {
		t.Fatal("two claims on one cache dropped it")
	}
	acquire(t, b, memcap.Claim{Working: 50})
	if drops != 1 {
		t.Fatalf("%d drops made room for 50 bytes beside a cache of 60", drops)
	}
}

func TestBudget_CountsABorrowedCacheOnce(t *testing.T) {
	drops := 0
	b := memcap.NewBudget(100, func() { drops++ })
	claim := memcap.Claim{Working: 90, Cache: "pool", Shared: 60, Borrows: true}
	acquire(t, b, claim)()
	acquire(t, b, claim)()
	if _, granted := b.TryAcquire(memcap.Claim{Working: 41}); !granted || drops != 1 {
		t.Errorf("beside an idle pool of 60, 41 bytes were granted: %t, after %d drops; want 1", granted, drops)
	}
}

func TestDefault(t *testing.T) {
	file := func(text string) *fstest.MapFile { return &fstest.MapFile{Data: []byte(text)} }
	for name, c := range map[string]struct {
		root fstest.MapFS
		want int64
	}{
		"no /proc":    {fstest.MapFS{}, 128 << 20},
		"small board": {fstest.MapFS{"proc/meminfo": file("MemTotal:  262144 kB\n")}, 64 << 20},
		"parent cgroup": {fstest.MapFS{
			"proc/self/cgroup":                     file("0::/robot/cairn\n"),
			"sys/fs/cgroup/robot/cairn/memory.max": file("max\n"),
			"sys/fs/cgroup/robot/memory.max":       file("50000000\n"),
		}, 45000000},
		"cgroup 1": {fstest.MapFS{
			"proc/self/cgroup":                           file("5:cpu:/\n4:memory:/docker/x\n"),
			"sys/fs/cgroup/memory/memory.limit_in_bytes": file("60000000\n"),
		}, 54000000},
	} {
		if got := memcap.Default(c.root); got != c.want {
			t.Errorf("%s: got %d, want %d", name, got, c.want)
		}
	}
}

func TestCacheBeside_GivesWayToWhatIsResident(t *testing.T) {
	plan := memcap.NewPlan(64*memcap.MiB, 0)
	if got := plan.CacheBeside(0); got != plan.Cache {
		t.Errorf("beside nothing the cache gets %d bytes, want %d", got, plan.Cache)
	}
	if gave := plan.CacheBeside(8*memcap.MiB) - plan.CacheBeside(9*memcap.MiB); gave != memcap.MiB {
		t.Errorf("beside 8 MiB it gave way to one more by %d bytes", gave)
	}
	if got := plan.CacheBeside(plan.Budget); got != plan.Cache/5*3 {
		t.Errorf("it keeps %d bytes at the least, want %d", got, plan.Cache/5*3)
	}
}
