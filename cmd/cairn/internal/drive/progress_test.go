package drive

import (
	"errors"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore/grid"
)

// alarm returns when a watchdog gives up, and why. It watches for a minute.
func alarm(view func(seconds float64) outlook) (float64, *blockedError) {
	w := newWatchdog(r3.Vec{})
	for now := 0.0; now < 60; now += lookInterval {
		if blocked, ok := errors.AsType[*blockedError](w.check(now, new(view(now)))); ok {
			return now, blocked
		}
	}
	return 0, nil
}

func TestWatchdog_LetsAPersonPass(t *testing.T) {
	open := lookFromStart(floor(), eastward)
	shut := lookFromStart(paint(floor(), grid.Occupied, 4, 0, 4.1, 12), eastward)
	at, blocked := alarm(func(seconds float64) outlook {
		if seconds > 1 && seconds < 5 || seconds > 10 {
			return shut
		}
		return open
	})
	if at != 15 || !blocked.seen {
		t.Errorf("it gave up after %v s, since %v", at, blocked)
	}
}

func TestWatchdog_GivesUpOnARobotThatPaces(t *testing.T) {
	there := lookFromStart(floor(), eastward)
	back := there
	back.remaining += 3
	at, blocked := alarm(func(seconds float64) outlook {
		if int(seconds/4)%2 == 1 {
			return back
		}
		return there
	})
	if at != 30 || blocked.seen {
		t.Errorf("it gave up after %v s, since %v", at, blocked)
	}
}
