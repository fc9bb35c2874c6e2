package sparkdsg

import (
	"bytes"
	"iter"
	"math"
	"strconv"

	"github.com/go-json-experiment/json/jsontext"
)

// jsonScanner pulls values from JSON text. Stock decoders hold each string
// whole, even to skip it, and refuse the NaN that Python writes into
// attributes that do not matter here.
type jsonScanner struct {
	*input
	key, unquoted []byte // scratch
}

// peek returns the next byte that is not white space, or 0 after a failure.
func (s *jsonScanner) peek() byte {
	if s.pos < len(s.buf) && s.buf[s.pos] > ' ' {
		return s.buf[s.pos]
	}
	if !s.skipSpace() && !s.need(1) {
		return 0
	}
	return s.buf[s.pos]
}

// skipSpace reports whether anything follows the white space.
func (s *jsonScanner) skipSpace() bool {
	for s.has(1) {
		for i, c := range s.unread() {
			if !isSpace(c) {
				s.pos += i
				return true
			}
		}
		s.pos = len(s.buf)
	}
	return false
}

func isSpace(c byte) bool { return c == ' ' || c == '\n' || c == '\r' || c == '\t' }

func (s *jsonScanner) accept(c byte) bool {
	if s.peek() != c {
		return false
	}
	s.pos++
	return true
}

func (s *jsonScanner) expect(c byte) bool {
	if !s.accept(c) {
		s.malformed("expected %q, found %q", c, s.peek())
	}
	return s.err == nil
}

// open enters an object or array and reports whether it holds anything. A null holds nothing.
func (s *jsonScanner) open(opening, closing byte) bool {
	return !s.null() && s.expect(opening) && !s.accept(closing)
}

func (s *jsonScanner) more(closing byte) bool { return !s.accept(closing) && s.expect(',') }

// members yields the keys of an object. The caller reads or skips each value,
// after which the key is no longer valid.
func (s *jsonScanner) members() iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for more := s.open('{', '}'); more; more = s.more('}') {
			s.key = append(s.key[:0], s.text()...)
			if !s.expect(':') || !yield(s.key) {
				return
			}
		}
	}
}

// elements yields the indices of an array. The caller reads or skips each value.
func (s *jsonScanner) elements() iter.Seq[int] {
	return func(yield func(int) bool) {
		more := s.open('[', ']')
		for i := 0; more && yield(i); i++ {
			more = s.more(']')
		}
	}
}

// text reads a string, which is valid until the next read.
func (s *jsonScanner) text() []byte {
	if s.peek() != '"' {
		s.malformed("expected a string, found %q", s.peek())
		return nil
	}
	escaped := false
	for n := 1; s.need(n + 1); {
		rest := s.unread()
		for ; n < len(rest) && rest[n] != '"'; n++ {
			if rest[n] == '\\' {
				escaped = true
				n++
			}
		}
		switch {
		case n > maxTextBytes:
			s.malformed("a string of %d bytes or more is over the limit of %d", n, maxTextBytes)
		case n >= len(rest):
		case escaped:
			return s.unquote(rest[:n+1])
		default:
			s.pos += n + 1
			return rest[1:n]
		}
	}
	return nil
}

func (s *jsonScanner) unquote(quoted []byte) []byte {
	var err error
	s.unquoted, err = jsontext.AppendUnquote(s.unquoted[:0], quoted)
	if err != nil {
		s.malformed("the string %.40q has a bad escape or is not UTF-8", quoted)
		return nil
	}
	s.pos += len(quoted)
	return s.unquoted
}

var endsWord = [256]bool{
	',': true, ':': true, '"': true, '[': true, ']': true, '{': true, '}': true,
	' ': true, '\n': true, '\r': true, '\t': true, 0: true,
}

// word reads a number or a literal, which is valid until the next read.
func (s *jsonScanner) word() []byte {
	if c := s.peek(); c == '"' {
		s.malformed("expected a number, true, false or null, found the string %.40q", s.text())
	} else if endsWord[c] {
		s.malformed("expected a number, true, false or null, found %q", c)
	}
	for n := 0; s.need(n + 1); {
		rest := s.unread()
		for n < len(rest) && !endsWord[rest[n]] {
			n++
		}
		if n > maxTextBytes {
			s.malformed("a number of %d bytes or more is over the limit of %d", n, maxTextBytes)
		} else if n < len(rest) {
			s.pos += n
			return rest[:n]
		}
	}
	return nil
}

// null reads a null if one is next.
func (s *jsonScanner) null() bool {
	if s.peek() != 'n' {
		return false
	}
	if word := s.word(); string(word) != "null" {
		s.malformed("expected null, found %.40q", word)
	}
	return true
}

func (s *jsonScanner) boolean() bool {
	word := s.word()
	if string(word) != "true" && string(word) != "false" {
		s.malformed("expected true or false, found %.40q", word)
	}
	return string(word) == "true"
}

// float reads a number. Spark-DSG writes NaN as null.
func (s *jsonScanner) float() float64 {
	word := s.word()
	if string(word) == "null" {
		return math.NaN()
	}
	value, err := strconv.ParseFloat(string(word), 64)
	if err != nil {
		s.malformed("expected a number, found %.40q", word)
	}
	return value
}

// digits reads the digits of a whole number. The number may be spelled 3.0, unless it is
// so large that a float must have rounded it.
func (s *jsonScanner) digits() []byte {
	const exactDigits = 15
	word := s.word()
	if whole, ok := bytes.CutSuffix(word, []byte(".0")); ok && len(whole) <= exactDigits {
		return whole
	}
	return word
}

func (s *jsonScanner) unsigned(limit uint64) uint64 {
	word := s.digits()
	value, err := strconv.ParseUint(string(word), 10, 64)
	if err != nil || value > limit {
		s.malformed("expected a whole number from 0 to %d, found %.40q", limit, word)
	}
	return value
}

func (s *jsonScanner) integer() int64 {
	word := s.digits()
	value, err := strconv.ParseInt(string(word), 10, 64)
	if err != nil {
		s.malformed("expected a whole number, found %.40q", word)
	}
	return value
}

// skip passes over a value of any size, checking only that it ends.
func (s *jsonScanner) skip() {
	if c := s.peek(); c == '"' || c == '{' || c == '[' {
		s.skipDelimited()
	} else {
		s.word()
	}
}

var nesting = [256]int8{'{': 1, '[': 1, '}': -1, ']': -1}

func (s *jsonScanner) skipDelimited() {
	var depth int64
	inString, escaped := false, false
	for s.need(1) {
		for i, c := range s.unread() {
			switch {
			case escaped:
				escaped = false
			case c == '"':
				inString = !inString
			case inString:
				escaped = c == '\\'
			default:
				depth += int64(nesting[c])
			}
			if depth == 0 && !inString {
				s.pos += i + 1
				return
			}
		}
		s.pos = len(s.buf)
	}
}
