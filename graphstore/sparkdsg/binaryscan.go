package sparkdsg

import (
	"encoding/binary"
	"io"
	"math"

	"gonum.org/v1/gonum/spatial/r3"
)

// The tags are MessagePack's, but numbers are little-endian, and tagArray
// starts strings and maps too, so only the schema tells what follows it.
const (
	tagOpen    = 0x00 // a list that runs to tagClose
	tagClose   = 0x01
	tagNil     = 0xc0
	tagFalse   = 0xc2
	tagTrue    = 0xc3
	tagFloat32 = 0xca
	tagFloat64 = 0xcb
	tagUint8   = 0xcc
	tagUint16  = 0xcd
	tagUint32  = 0xce
	tagUint64  = 0xcf
	tagInt8    = 0xd0
	tagInt16   = 0xd1
	tagInt32   = 0xd2
	tagInt64   = 0xd3
	tagArray   = 0xdd

	arrayHeadBytes = 5
)

// scalarBytes is the size of each scalar with its tag, and 0 for other tags.
var scalarBytes = [256]uint8{
	tagNil: 1, tagFalse: 1, tagTrue: 1, tagFloat32: 5, tagFloat64: 9,
	tagUint8: 2, tagUint16: 3, tagUint32: 5, tagUint64: 9,
	tagInt8: 2, tagInt16: 3, tagInt32: 5, tagInt64: 9,
}

// binaryScanner pulls values from Spark-DSG's binary encoding.
type binaryScanner struct{ *input }

// tagAt looks ahead. After a failure it returns tagClose, which ends every list.
func (s binaryScanner) tagAt(offset int) byte {
	if !s.need(offset + 1) {
		return tagClose
	}
	return s.buf[s.pos+offset]
}

func (s binaryScanner) tag() byte { return s.tagAt(0) }

func (s binaryScanner) atBool() bool { return s.tag() == tagTrue || s.tag() == tagFalse }

func (s binaryScanner) unexpected(want string) {
	s.malformed("expected %s, found the tag %#02x", want, s.tag())
}

// payload reads a tag and the n bytes after it, which are zeros after a failure.
func (s binaryScanner) payload(tag byte, n int, what string) []byte {
	if s.tag() != tag {
		s.unexpected(what)
	}
	if !s.need(1 + n) {
		return make([]byte, n)
	}
	s.pos += 1 + n
	return s.buf[s.pos-n : s.pos]
}

func (s binaryScanner) uint8() uint8 { return s.payload(tagUint8, 1, "a byte")[0] }

func (s binaryScanner) uint32() uint32 {
	return binary.LittleEndian.Uint32(s.payload(tagUint32, 4, "a 32-bit number"))
}

func (s binaryScanner) uint64() uint64 {
	return binary.LittleEndian.Uint64(s.payload(tagUint64, 8, "an id"))
}

// int64 takes either sign, because layer numbers changed theirs in 1.1.
func (s binaryScanner) int64() int64 {
	if s.tag() == tagUint64 {
		return int64(s.uint64())
	}
	return int64(binary.LittleEndian.Uint64(s.payload(tagInt64, 8, "a 64-bit number")))
}

func (s binaryScanner) float64() float64 {
	return math.Float64frombits(binary.LittleEndian.Uint64(s.payload(tagFloat64, 8, "a float")))
}

func (s binaryScanner) vector() r3.Vec { return r3.Vec{X: s.float64(), Y: s.float64(), Z: s.float64()} }

func (s binaryScanner) boolean() bool {
	if s.tag() == tagTrue {
		s.pos++
		return true
	}
	s.payload(tagFalse, 0, "true or false")
	return false
}

// length reads the head of an array, a map or a string.
func (s binaryScanner) length() int64 {
	return int64(binary.LittleEndian.Uint32(s.payload(tagArray, 4, "an array or a string")))
}

// text reads a string, which is valid until the next read.
func (s binaryScanner) text() []byte {
	n := s.length()
	if n > maxTextBytes {
		s.malformed("a string of %d bytes is over the limit of %d", n, maxTextBytes)
	}
	if s.err != nil || !s.need(int(n)) {
		return nil
	}
	s.pos += int(n)
	return s.buf[s.pos-int(n) : s.pos]
}

// eachInList calls read for each element of a list.
func (s binaryScanner) eachInList(read func()) {
	s.payload(tagOpen, 0, "the start of a list")
	for s.tag() != tagClose {
		read()
	}
	s.payload(tagClose, 0, "the end of a list")
}

// eachInArray calls read for each element of an array, or each pair of a map.
func (s binaryScanner) eachInArray(read func()) {
	for n := s.length(); n > 0 && s.err == nil; n-- {
		read()
	}
}

// Read lets another scanner read what is embedded in this one's stream.
func (s binaryScanner) Read(p []byte) (int, error) {
	if !s.need(1) {
		return 0, io.EOF
	}
	n := copy(p, s.unread())
	s.pos += n
	return n, nil
}

func (s binaryScanner) skipBytes(n int64) {
	for n > 0 && s.need(1) {
		step := min(n, int64(len(s.unread())))
		s.pos += int(step)
		n -= step
	}
}

func (s binaryScanner) skipText() { s.skipBytes(s.length()) }

func (s binaryScanner) scalarSize() int {
	size := scalarBytes[s.tag()]
	if size == 0 {
		s.unexpected("a number")
	}
	return int(size)
}

func (s binaryScanner) skipScalars(n int) {
	for range n {
		size := s.scalarSize()
		if s.need(size) {
			s.pos += size
		}
	}
}

// skipUniform jumps over an array whose elements are each width scalars of one type.
func (s binaryScanner) skipUniform(width int64) {
	if n := s.length(); n > 0 {
		s.skipBytes(n * width * int64(s.scalarSize()))
	}
}

// skipArrays passes over n arrays of scalars and of other such arrays.
func (s binaryScanner) skipArrays(n int) {
	for range n {
		for left := s.length(); left > 0 && s.err == nil; left-- {
			if s.tag() == tagArray {
				left += s.length()
			} else {
				s.skipScalars(1)
			}
		}
	}
}
