package hydra

import (
	"bytes"
	"context"
	"io"
	"log/slog"
	"net"
	"time"
)

// FollowTimed is Follow with other durations.
func FollowTimed(
	ctx context.Context, address string, log *slog.Logger,
	silence, supersedeFor time.Duration, handle func(io.Reader) error,
) error {
	t := timing{redial: 10 * time.Millisecond, silence: silence, supersedeFor: supersedeFor}
	return t.follow(ctx, address, log, handle)
}

// recording is a socket whose peer has already said all.
type recording struct {
	net.Conn
	said io.Reader
}

func (r recording) Read(p []byte) (int, error)     { return r.said.Read(p) }
func (recording) Write(p []byte) (int, error)      { return len(p), nil }
func (recording) SetReadDeadline(time.Time) error  { return nil }
func (recording) SetWriteDeadline(time.Time) error { return nil }
func (recording) Close() error                     { return nil }

// ReadFrames returns the whole frames that a publisher's bytes hold, and why there are no more.
func ReadFrames(stream []byte) (frames [][]byte, err error) {
	s, err := subscribeOn(context.Background(), recording{said: bytes.NewReader(stream)}, time.Second)
	if err != nil {
		return nil, err
	}
	for {
		size, err := s.next()
		if err != nil {
			return frames, err
		}
		data, err := io.ReadAll(&frame{from: s, left: size})
		if err != nil {
			return frames, err
		}
		frames = append(frames, data)
	}
}
