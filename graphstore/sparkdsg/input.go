package sparkdsg

import (
	"bytes"
	"errors"
	"fmt"
	"io"
)

const (
	bufferBytes = 64 << 10

	// maxTextBytes bounds a key, name or number that is read and not skipped.
	// The longest that Write makes is a way in base64.
	maxTextBytes = 32 << 10
)

// input is a window on a stream. Its first error sticks and empties it, so
// that parsers need only check for one where they loop or hand on a result.
type input struct {
	r      io.Reader // nil once it has ended
	buf    []byte    // buf[pos:] is unread
	pos    int
	offset int64 // of buf[0] in the stream
	line   int64 // of buf[0], from 1; 0 unless the stream is text
	err    error
}

func newInput(r io.Reader) *input { return &input{r: r, buf: make([]byte, 0, bufferBytes)} }

// has reports whether n bytes, at most bufferBytes, are left, and buffers them.
func (in *input) has(n int) bool { return len(in.buf)-in.pos >= n || in.refill(n) }

func (in *input) refill(n int) bool {
	if in.r == nil {
		return false
	}
	in.offset += int64(in.pos)
	in.line = in.lineNumber()
	kept := copy(in.buf, in.buf[in.pos:])
	got, err := io.ReadAtLeast(readErrors{in}, in.buf[kept:cap(in.buf)], n-kept)
	if in.err != nil {
		return false
	}
	in.buf = in.buf[:kept+got]
	in.pos = 0
	if err != nil {
		in.r = nil
	}
	return err == nil
}

// readErrors records a stream's own failure, which io.ReadAtLeast would
// confuse with its end, or drop.
type readErrors struct{ in *input }

func (r readErrors) Read(p []byte) (int, error) {
	n, err := r.in.r.Read(p)
	if errors.Is(err, io.ErrUnexpectedEOF) {
		r.in.fail(fmt.Errorf("%w: %w", ErrTruncated, err))
	} else if err != io.EOF {
		r.in.fail(err)
	}
	return n, err
}

// need is like has, but fails the input as truncated if the bytes are not there.
func (in *input) need(n int) bool { return len(in.buf)-in.pos >= n || in.refillOrFail(n) }

func (in *input) refillOrFail(n int) bool {
	if in.refill(n) {
		return true
	}
	in.fail(fmt.Errorf("%w: it ends after %d bytes", ErrTruncated, in.offset+int64(len(in.buf))))
	return false
}

func (in *input) unread() []byte { return in.buf[in.pos:] }

// fail stops the reading, unless err is nil.
func (in *input) fail(err error) {
	if err != nil && in.err == nil {
		in.err = err
		in.r = nil
		in.buf = nil
		in.pos = 0
	}
}

func (in *input) malformed(format string, args ...any) {
	if in.err != nil {
		return
	}
	where := fmt.Sprint("byte ", in.offset+int64(in.pos))
	if line := in.lineNumber(); line > 1 {
		where = fmt.Sprintf("line %d, %s", line, where)
	}
	in.fail(fmt.Errorf("%w at %s: %s", ErrMalformed, where, fmt.Sprintf(format, args...)))
}

func (in *input) lineNumber() int64 {
	if in.line == 0 {
		return 0
	}
	return in.line + int64(bytes.Count(in.buf[:in.pos], []byte("\n")))
}
