package mqtt_test

import (
	"context"
	"slices"
	"sync"
	"testing"

	"pgregory.net/rapid"

	"github.com/cairn-robotics/cairn/mqtt"
)

func drain[T any](q *mqtt.Queue[T]) (items []T) {
	for item, ok := mqtt.TryPop(q); ok; item, ok = mqtt.TryPop(q) {
		items = append(items, item)
	}
	return items
}

func TestQueue_NoisyAskerLosesOut(t *testing.T) {
	q := mqtt.NewQueue[string](4, 100)
	var refused []string
	for _, item := range []string{"a1", "a2", "a3", "a4", "a5", "b1", "b2", "b3", "c1"} {
		refused = append(refused, q.Push(item[:1], 1, item)...)
	}
	same(t, refused, nil, []string{"a5", "a4", "a3", "b3", "a2"})
	same(t, drain(q), nil, []string{"a1", "b1", "c1", "b2"})

	same(t, q.Push("a", 101, "too big"), nil, []string{"too big"})
	same(t, q.Push("a", 95, "big"), nil, nil)
	same(t, q.Push("b", 10, "small"), nil, []string{"big"})
}

func TestQueue_KeepsItsBoundsAndLosesNothing(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		const maxItems, maxBytes = 6, 40
		q := mqtt.NewQueue[int](maxItems, maxBytes)
		sizes := rapid.SliceOf(rapid.IntRange(0, 45)).Draw(t, "sizes")
		var out []int
		for n, size := range sizes {
			out = append(out, q.Push(rapid.StringMatching("[a-d]").Draw(t, "asker"), size, n)...)
		}
		left, bytes := drain(q), 0
		for _, n := range left {
			bytes += sizes[n]
		}
		out = slices.Sorted(slices.Values(append(out, left...)))
		if len(left) > maxItems || bytes > maxBytes || len(out) != len(sizes) || len(slices.Compact(out)) != len(sizes) {
			t.Fatalf("%d items of %d bytes were left, and %v came out", len(left), bytes, out)
		}
	})
}

func TestQueue_WakesEveryWorker(t *testing.T) {
	const workers = 8
	q, ctx := mqtt.NewQueue[int](workers, workers), patient(t)
	var all sync.WaitGroup
	for range workers {
		all.Go(func() {
			if _, err := q.Pop(ctx); err != nil {
				t.Error(err)
			}
		})
	}
	for n := range workers {
		q.Push("a", 1, n)
	}
	all.Wait()
	ended, cancel := context.WithCancel(ctx)
	cancel()
	_, err := q.Pop(ended)
	same(t, err, nil, context.Canceled)
}
