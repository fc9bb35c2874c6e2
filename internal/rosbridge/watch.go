package rosbridge

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
)

const (
	defaultRetry = 3 * time.Second
	// adviceAttempt is the attempt to subscribe at which the user is told what to check.
	adviceAttempt = 3
)

// Problem is told of what goes wrong without ending a watch: an ErrMalformed, or advice on what to check.
type Problem func(error)

// A watcher follows some topics. Its methods are never called at the same time.
type watcher interface {
	// subscribe returns what to send now. Rosbridge fixes the quality of service when it
	// subscribes, and reports no failure, so a watcher subscribes again until something comes.
	subscribe() []Op
	// receive takes a message, or the ErrMalformed that came in its place.
	receive(Message, error)
}

// watch serves a watcher on a connection of its own, until that fails or ctx ends.
// It skips messages of more than limit bytes.
func (r Robot) watch(ctx context.Context, limit int, w watcher) error {
	conn, err := Dial(ctx, r.URL)
	if err != nil {
		return err
	}
	defer conn.Close()

	var mu sync.Mutex // guards the watcher
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error {
		for {
			m, err := conn.Read(ctx, limit)
			if err != nil && !errors.Is(err, ErrMalformed) {
				return err
			}
			mu.Lock()
			w.receive(m, err)
			mu.Unlock()
		}
	})
	group.Go(func() error {
		for {
			mu.Lock()
			ops := w.subscribe()
			mu.Unlock()
			if err := conn.Send(ctx, ops...); err != nil {
				return err
			}
			if err := conn.Ping(ctx); err != nil {
				return err
			}
			select {
			case <-time.After(cmp.Or(r.Retry, defaultRetry)):
			case <-ctx.Done():
				return ctx.Err()
			}
		}
	})
	return group.Wait()
}
