package hydra

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"time"
)

// This is the subscriber's side of ZMTP 3.1 (rfc.zeromq.org/spec/37) without
// security. ZeroMQ's libraries hold each message whole; this one holds none.

const (
	// maxFrameBytes is far above a large mesh. A frame takes no memory, so the
	// limit only ends a stream that has gone wrong.
	maxFrameBytes = 4 << 30

	maxCommandBytes = 4096

	// These flags begin each command and each part of a message.
	flagMore    = 1 << 0 // another part follows
	flagLong    = 1 << 1 // the size takes eight bytes, not one
	flagCommand = 1 << 2

	greetingBytes = 64
	signature     = "\xff\x00\x00\x00\x00\x00\x00\x00\x01\x7f"
	ready         = "\x05READY\x0bSocket-Type\x00\x00\x00\x03SUB"
	ping          = "\x04PING"
	pong          = "\x04PONG"
	pingTTL       = "\x00\x00" // no time limit

	// subscribeAll is in the form of ZMTP 3.0, the only one that every libzmq 4 takes.
	subscribeAll = "\x01"
)

// subscriber is one connection to a publisher. It is not safe for concurrent use.
type subscriber struct {
	socket  net.Conn
	in      *bufio.Reader
	release func() bool   // stops the context from closing the socket
	silence time.Duration // after which the peer counts as dead
	canPing bool
	err     error // the first failure, after which the stream is unusable
}

func subscribe(ctx context.Context, to endpoint, silence time.Duration) (*subscriber, error) {
	// TCP keep-alives find a dead peer whose ZMTP version has no pings.
	dialer := net.Dialer{Timeout: silence, KeepAliveConfig: net.KeepAliveConfig{
		Enable: true, Idle: silence, Interval: silence, Count: 2,
	}}
	socket, err := dialer.DialContext(ctx, to.network, to.address)
	if err != nil {
		return nil, err
	}
	return subscribeOn(ctx, socket, silence)
}

// subscribeOn subscribes over a connected socket, which it closes on failure.
func subscribeOn(ctx context.Context, socket net.Conn, silence time.Duration) (*subscriber, error) {
	s := &subscriber{socket: socket, in: bufio.NewReader(socket), silence: silence}
	s.release = context.AfterFunc(ctx, func() { _ = socket.Close() })
	if err := s.handshake(); err != nil {
		s.close()
		return nil, fmt.Errorf("ZeroMQ handshake: %w", err)
	}
	return s, nil
}

func (s *subscriber) close() {
	s.release()
	_ = s.socket.Close() // nothing that was written matters any more
}

func (s *subscriber) handshake() error {
	if err := s.greet(); err != nil {
		return err
	}
	s.send(flagCommand, ready)
	h, err := s.peekHeader(s.silence)
	if err != nil {
		return s.fail(err)
	}
	command, err := s.readCommand(h)
	if err != nil {
		return err
	}
	if kind := socketType(command); kind != "PUB" && kind != "XPUB" {
		return fmt.Errorf("the peer's socket is of type %.20q, not PUB", kind)
	}
	s.send(0, subscribeAll)
	return s.err
}

// greet exchanges greetings, which state the version and the security mechanism.
func (s *subscriber) greet() error {
	var greeting [greetingBytes]byte
	copy(greeting[:], signature+"\x03\x01NULL")
	s.write(greeting[:])
	const signatureEnd, major, minor, mechanism, mechanismEnd = 9, 10, 11, 12, 32 // offsets in a greeting
	if _, err := io.ReadFull(s, greeting[:minor]); err != nil {
		return err
	}
	signed := greeting[0] == signature[0] && greeting[signatureEnd]&1 != 0
	if !signed || greeting[major] < 3 {
		return fmt.Errorf("the peer does not speak ZMTP 3: it began with %q", greeting[:minor])
	}
	if _, err := io.ReadFull(s, greeting[minor:]); err != nil {
		return err
	}
	if name := bytes.TrimRight(greeting[mechanism:mechanismEnd], "\x00"); string(name) != "NULL" {
		return fmt.Errorf("the peer wants %q security, which Hydra's sink does not use", name)
	}
	s.canPing = greeting[major] > 3 || greeting[minor] >= 1
	return nil
}

// socketType returns the Socket-Type property of a READY command, or "" if there is none.
// A property is a name after its size in one byte, and a value after its size in four.
func socketType(command []byte) string {
	properties, ok := bytes.CutPrefix(command, []byte("\x05READY"))
	for ok && len(properties) > 0 {
		nameEnd := 1 + int(properties[0])
		valueStart := nameEnd + 4
		if len(properties) < valueStart {
			break
		}
		name := properties[1:nameEnd]
		rest := properties[valueStart:]
		declared := binary.BigEndian.Uint32(properties[nameEnd:])
		size := min(uint64(declared), uint64(len(rest)))
		if bytes.EqualFold(name, []byte("Socket-Type")) {
			return string(rest[:size])
		}
		properties = rest[size:]
	}
	return ""
}

// fail records err, in plainer words, unless an error is recorded already. It returns the recorded one.
func (s *subscriber) fail(err error) error {
	switch {
	case s.err != nil:
	case errors.Is(err, os.ErrDeadlineExceeded):
		s.err = fmt.Errorf("the peer has been silent for %v", s.silence)
	case errors.Is(err, io.EOF):
		s.err = errors.New("the peer closed the connection")
	default:
		s.err = err
	}
	return s.err
}

// Read reads the raw stream. A long silence and the end of the stream are both errors.
func (s *subscriber) Read(p []byte) (int, error) {
	if s.err != nil {
		return 0, s.err
	}
	_ = s.socket.SetReadDeadline(time.Now().Add(s.silence)) // fails only if the read will
	n, err := s.in.Read(p)
	return n, s.fail(err)
}

func (s *subscriber) write(data []byte) {
	_ = s.socket.SetWriteDeadline(time.Now().Add(s.silence))
	_, err := s.socket.Write(data)
	_ = s.fail(err) // the next read returns it
}

// send sends a body of under 256 bytes.
func (s *subscriber) send(flags byte, body string) {
	s.write(append([]byte{flags, byte(len(body))}, body...))
}

// header begins a command or a part of a message.
type header struct {
	flags       byte
	size        uint64 // of the body that follows
	headerBytes int
}

// peekHeader consumes nothing, so it can be tried again after it times out.
func (s *subscriber) peekHeader(wait time.Duration) (header, error) {
	const shortBytes, longBytes = 2, 9
	_ = s.socket.SetReadDeadline(time.Now().Add(wait))
	b, err := s.in.Peek(shortBytes)
	if err != nil {
		return header{}, err
	}
	if b[0]&flagLong == 0 {
		return header{b[0], uint64(b[1]), shortBytes}, nil
	}
	b, err = s.in.Peek(longBytes)
	if err != nil {
		return header{}, err
	}
	return header{b[0], binary.BigEndian.Uint64(b[1:]), longBytes}, nil
}

// readCommand consumes the command whose header was peeked, and returns its body.
func (s *subscriber) readCommand(h header) ([]byte, error) {
	if h.size > maxCommandBytes {
		return nil, s.fail(fmt.Errorf("a command of %d bytes is over the limit of %d", h.size, maxCommandBytes))
	}
	command := make([]byte, h.headerBytes+int(h.size))
	_, err := io.ReadFull(s, command)
	return command[h.headerBytes:], err
}

// poll answers commands until a message begins or wait has passed. It reports
// whether a message has begun, and whether the peer was heard from at all.
func (s *subscriber) poll(wait time.Duration) (h header, begun, heard bool) {
	end := time.Now().Add(wait)
	for s.err == nil {
		h, err := s.peekHeader(time.Until(end))
		switch {
		case errors.Is(err, os.ErrDeadlineExceeded):
			return header{}, false, heard
		case err != nil:
			_ = s.fail(err)
		case h.flags&flagCommand == 0:
			return h, true, true
		default:
			s.answer(h)
		}
		heard = true
	}
	return header{}, false, heard
}

// answer consumes a command, and replies if it is a ping.
func (s *subscriber) answer(h header) {
	const maxEchoBytes = 16
	command, err := s.readCommand(h)
	if err != nil {
		return
	}
	rest, isPing := bytes.CutPrefix(command, []byte(ping))
	if !isPing || len(rest) < len(pingTTL) {
		return
	}
	echo := rest[len(pingTTL):]
	echo = echo[:min(len(echo), maxEchoBytes)]
	s.send(flagCommand, pong+string(echo))
}

// waiting reports whether the next message has begun to arrive.
func (s *subscriber) waiting() bool {
	_, begun, _ := s.poll(2 * time.Millisecond)
	return begun
}

// next waits for a message and returns the size of its last part, which the
// caller reads. It skips earlier parts, which could only be a topic that a relay added.
func (s *subscriber) next() (int64, error) {
	const pingsPerSilence = 5
	unanswered := 0
	for s.err == nil {
		h, begun, heard := s.poll(s.silence / pingsPerSilence)
		if heard {
			unanswered = 0
		}
		switch {
		case begun && h.size > maxFrameBytes:
			return 0, s.fail(fmt.Errorf("a frame of %d bytes is over the limit of %d", h.size, int64(maxFrameBytes)))
		case begun && h.flags&flagMore == 0:
			return int64(h.size), s.discard(int64(h.headerBytes))
		case begun:
			_ = s.discard(int64(h.headerBytes) + int64(h.size)) // A failure sets s.err.
		case unanswered == pingsPerSilence:
			return 0, s.fail(os.ErrDeadlineExceeded)
		case s.canPing:
			s.send(flagCommand, ping+pingTTL)
			unanswered++
		}
	}
	return 0, s.err
}

func (s *subscriber) discard(n int64) error {
	_, err := io.CopyN(io.Discard, s, n)
	return err
}
