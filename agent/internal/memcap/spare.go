package memcap

import (
	"context"
	"errors"
)

// ErrNeeded is why spare memory is refused, or is asked back.
var ErrNeeded = errors.New("other work needs the memory")

// Spare lends memory that is free now to work that can wait. The context that it returns ends with ErrNeeded as soon
// as another claim has to wait; the work should then stop and call release. There is one such loan at a time.
func (b *Budget) Spare(ctx context.Context, bytes int64) (_ context.Context, release func(), _ error) {
	if room := b.Room(); bytes > room {
		return nil, nil, &TooLargeError{Need: bytes, Room: room}
	}
	ctx, cancel := context.WithCancelCause(ctx)
	b.recall.Store(&cancel)
	giveBack, granted := b.TryAcquire(Claim{Working: bytes})
	if !granted {
		cancel(nil)
		return nil, nil, ErrNeeded
	}
	return ctx, func() {
		cancel(nil)
		giveBack()
	}, nil
}

// recallSpare asks for the memory that Spare has lent, if any.
func (b *Budget) recallSpare() {
	if cancel := b.recall.Load(); cancel != nil {
		(*cancel)(ErrNeeded)
	}
}
