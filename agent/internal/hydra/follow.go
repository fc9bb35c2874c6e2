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
	redial       time.Duration // between attempts to connect
	silence      time.Duration // after which a peer counts as dead
	supersedeFor time.Duration // how long frames may be superseded before one is let through
}

var usualTiming = timing{redial: 500 * time.Millisecond, silence: 10 * time.Second, supersedeFor: time.Second}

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
	number, err := strconv.ParseUint(port, 10, 16)
	if !isTCP || err != nil || number == 0 {
		return endpoint{}, fmt.Errorf("%q is not an address such as tcp://127.0.0.1:8001 or ipc:///run/hydra", address)
	}
	if host == "" || host == "*" {
		return endpoint{}, fmt.Errorf(
			"%q is an address to listen on; name Hydra's host, as in tcp://127.0.0.1:%s", address, port)
	}
	return endpoint{"tcp", hostPort}, nil
}

// Follow subscribes to a publisher and calls handle for its frames, one at a
// time, until ctx ends. It redials for ever, and logs what goes wrong, including
// errors from handle. It returns an error only for a bad address.
//
// A frame is read straight from the socket, so handle must act on it only once
// it has reached io.EOF. If a newer frame is already waiting, the frame ends in
// ErrSuperseded instead, which handle should return. So that a slow reader still
// makes progress, about one frame a second is never superseded.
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
		err := f.readConnection(ctx)
		if ctx.Err() != nil {
			return nil
		}
		f.reportDisconnection(err)
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(t.redial):
		}
	}
}

// follower is the state of one call of Follow.
type follower struct {
	timing
	to     endpoint
	handle func(io.Reader) error
	log    *slog.Logger

	current *subscriber // the connection that frames are read from
	spare   *subscriber // a newer connection that catchUp may switch to, or nil

	linkWarning, frameWarning throttle
	loggedConnected           bool // whether the log last said that there is a connection
}

// throttle spaces out a repeated warning, so that a lasting fault does not fill the log.
type throttle struct{ last time.Time }

// allow reports whether the warning may be logged now, and assumes that it then is.
func (r *throttle) allow() bool {
	const interval = 5 * time.Minute
	if !r.last.IsZero() && time.Since(r.last) < interval {
		return false
	}
	r.last = time.Now()
	return true
}

// readConnection connects to the publisher and handles its frames until the connection fails.
func (f *follower) readConnection(ctx context.Context) (err error) {
	f.current, err = subscribe(ctx, f.to, f.silence)
	if err != nil {
		return err
	}
	defer func() {
		f.current.close()
		f.dropSpare()
	}()
	if !f.loggedConnected {
		f.log.Info("connected to Hydra")
		f.loggedConnected = true
	}
	var overdue time.Time // when the present run of superseded frames must end
	superseded := false
	for {
		size, err := f.current.next()
		if err != nil {
			return err
		}
		if !superseded {
			overdue = time.Now().Add(f.supersedeFor)
		}
		frame := &frame{from: f.current, left: size, overdue: overdue}
		err = f.handle(frame)
		f.reportFrame(err)
		if err := f.current.discard(frame.left); err != nil {
			return err
		}
		f.linkWarning = throttle{} // The link works, so its next failure is logged at once.
		superseded = errors.Is(frame.end, ErrSuperseded)
		f.catchUp(ctx, time.Now().After(overdue))
	}
}

func (f *follower) reportDisconnection(err error) {
	if !f.linkWarning.allow() {
		return
	}
	inTmp := strings.HasPrefix(f.to.address, "/tmp/") || strings.HasPrefix(f.to.address, "/var/tmp/")
	if inTmp && errors.Is(err, fs.ErrNotExist) {
		err = fmt.Errorf("%w; under systemd, PrivateTmp hides /tmp from Cairn, so put the socket in /run", err)
	}
	f.log.Warn("no connection to Hydra; dialling on", "error", err)
	f.loggedConnected = false
}

// reportFrame logs an error from handle, unless the frame was superseded or the connection is to blame.
func (f *follower) reportFrame(err error) {
	if err == nil || errors.Is(err, ErrSuperseded) || f.current.err != nil {
		return
	}
	if f.frameWarning.allow() {
		f.log.Warn("a frame from Hydra was refused", "error", err)
	}
}

// catchUp skips a backlog of frames by switching to a new connection, once the
// reader is late. The publisher queues up to a thousand frames for each
// connection, and a new one starts with an empty queue. The old connection is
// read until the new one has a frame, because if the publisher has gone quiet,
// only the old one holds its last frame.
func (f *follower) catchUp(ctx context.Context, late bool) {
	switch {
	case !f.current.waiting():
		f.dropSpare()
	case f.spare == nil:
		if late {
			f.spare, _ = subscribe(ctx, f.to, f.silence) // On failure, the next frame tries again.
		}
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

// frame is an io.Reader of one message.
type frame struct {
	from    *subscriber
	left    int64     // bytes
	overdue time.Time // after this time the frame cannot be superseded
	end     error     // io.EOF or ErrSuperseded, decided when the last byte has been read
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
