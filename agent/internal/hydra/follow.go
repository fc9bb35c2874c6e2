package hydra

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"net"
	"strconv"
	"strings"
	"time"
)

// ErrSuperseded ends a frame, in place of io.EOF, when a newer one is already arriving.
var ErrSuperseded = errors.New("a newer frame is waiting")

// timing holds the durations that tests shorten.
type timing struct {
	redial   time.Duration // between attempts to connect
	silence  time.Duration // after which a peer counts as dead
	patience time.Duration // for which frames may be superseded in a row
}

var usualTiming = timing{redial: 500 * time.Millisecond, silence: 10 * time.Second, patience: time.Second}

type endpoint struct{ network, address string }

// CheckAddress returns the error that Follow would for an address.
func CheckAddress(address string) error {
	_, err := parseAddress(address)
	return err
}

func parseAddress(address string) (endpoint, error) {
	if path, ok := strings.CutPrefix(address, "ipc://"); ok && path != "" {
		return endpoint{"unix", path}, nil
	}
	hostPort, isTCP := strings.CutPrefix(address, "tcp://")
	host, port, _ := net.SplitHostPort(hostPort)
	if number, err := strconv.ParseUint(port, 10, 16); !isTCP || err != nil || number == 0 {
		return endpoint{}, fmt.Errorf("%q is not an address such as tcp://127.0.0.1:8001 or ipc:///run/hydra", address)
	}
	if host == "" || host == "*" {
		return endpoint{}, fmt.Errorf("%q is an address to listen on; name Hydra's host, as in tcp://127.0.0.1:%s", address, port)
	}
	return endpoint{"tcp", hostPort}, nil
}

// Follow subscribes to a publisher and calls handle for its frames, one at a
// time, until ctx ends. It redials for ever, logs what goes wrong, errors from
// handle included, and itself fails only on a bad address.
//
// A frame is read straight from the socket, so handle must act on it only once
// it has reached io.EOF. It gets ErrSuperseded instead if it is behind, and
// should return that. Even so, a frame is let through about once a second.
func Follow(ctx context.Context, address string, log *slog.Logger, handle func(frame io.Reader) error) error {
	return usualTiming.follow(ctx, address, log, handle)
}

func (t timing) follow(ctx context.Context, address string, log *slog.Logger, handle func(io.Reader) error) error {
	to, err := parseAddress(address)
	if err != nil {
		return err
	}
	f := &follower{timing: t, to: to, handle: handle, log: log.With("hydra", address)}
	for {
		err := f.session(ctx)
		if ctx.Err() != nil {
			return nil
		}
		if f.linkWarning.due() {
			if errors.Is(err, fs.ErrNotExist) && (strings.HasPrefix(to.address, "/tmp/") || strings.HasPrefix(to.address, "/var/tmp/")) {
				err = fmt.Errorf("%w; under systemd, PrivateTmp hides /tmp from Cairn, so put the socket in /run", err)
			}
			f.log.Warn("no connection to Hydra; dialling on", "error", err)
			f.announced = false
		}
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(t.redial):
		}
	}
}

type follower struct {
	timing
	to     endpoint
	handle func(io.Reader) error
	log    *slog.Logger

	current, spare            *subscriber
	linkWarning, frameWarning reminder
	announced                 bool // the log's last word is that there is a connection
}

// reminder keeps a lasting fault from filling the journal.
type reminder struct{ last time.Time }

func (r *reminder) due() bool {
	const interval = 5 * time.Minute
	if !r.last.IsZero() && time.Since(r.last) < interval {
		return false
	}
	r.last = time.Now()
	return true
}

// session follows the publisher until the connection fails.
func (f *follower) session(ctx context.Context) (err error) {
	if f.current, err = subscribe(ctx, f.to, f.silence); err != nil {
		return err
	}
	defer func() {
		f.current.close()
		f.dropSpare()
	}()
	if !f.announced {
		f.log.Info("connected to Hydra")
		f.announced = true
	}
	var overdue time.Time
	for superseded := false; ; {
		size, err := f.current.next()
		if err != nil {
			return err
		}
		if !superseded {
			overdue = time.Now().Add(f.patience)
		}
		frame := &frame{from: f.current, left: size, overdue: overdue}
		f.report(f.handle(frame))
		if err := f.current.discard(frame.left); err != nil {
			return err
		}
		f.linkWarning = reminder{} // the link works, so its next failure is news
		superseded = errors.Is(frame.end, ErrSuperseded)
		f.catchUp(ctx, time.Now().After(overdue))
	}
}

func (f *follower) report(err error) {
	if err != nil && !errors.Is(err, ErrSuperseded) && f.current.err == nil && f.frameWarning.due() {
		f.log.Warn("a frame from Hydra was refused", "error", err)
	}
}

// catchUp escapes a backlog that reading does not clear. The publisher queues
// up to a thousand frames for each connection, so a new connection is at the
// present. The old one is read until the new one has a frame: if the publisher
// has gone quiet, only the old one holds its last.
func (f *follower) catchUp(ctx context.Context, late bool) {
	switch {
	case !f.current.waiting():
		f.dropSpare()
	case f.spare == nil && late:
		f.spare, _ = subscribe(ctx, f.to, f.silence) // on failure, the next frame tries again
	case f.spare == nil:
	case f.spare.waiting():
		f.current, f.spare = f.spare, f.current
		f.dropSpare()
	case f.spare.err != nil:
		f.dropSpare()
	}
}

func (f *follower) dropSpare() {
	if f.spare != nil {
		f.spare.close()
		f.spare = nil
	}
}

// frame reads one message.
type frame struct {
	from    *subscriber
	left    int64
	overdue time.Time // from then on it is not superseded
	end     error     // settled once, when the last byte has been read
}

func (f *frame) Read(p []byte) (int, error) {
	if f.left > 0 {
		n, err := f.from.Read(p[:min(int64(len(p)), f.left)])
		f.left -= int64(n)
		return n, err
	}
	if f.end == nil {
		f.end = io.EOF
		if time.Now().Before(f.overdue) && f.from.waiting() {
			f.end = ErrSuperseded
		}
	}
	return 0, f.end
}
