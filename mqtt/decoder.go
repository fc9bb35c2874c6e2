package mqtt

import (
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"
	"unicode/utf8"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore"
)

// decoder reads the fields of a message of either encoding. After its first
// error every method returns a zero value, so callers check once, at the end.
type decoder struct {
	tokens  tokenizer
	ahead   token // peeked at but not taken
	taken   int
	depth   int
	code    Code // for what is malformed
	err     *Error
	path    string // to the value that failed
	ignored Warnings
}

// ignore notes a key that a message should not have.
func (d *decoder) ignore(key string) { d.ignored.Add("ignored the unknown key %.40q", key) }

// decode calls field for each key of a message whose value is not null. If
// field does not read the value, it is skipped.
func decode(payload []byte, limit int, code Code, field func(d *decoder, key string)) *Error {
	if len(payload) > limit {
		return tooLarge(len(payload), limit)
	}
	d := &decoder{tokens: newTokenizer(payload), code: code}
	d.object(func(key string) { field(d, key) })
	if d.err == nil {
		if _, err := d.tokens.next(); !errors.Is(err, io.EOF) {
			d.fail("more follows the end of the message")
		}
	}
	if d.path != "" {
		d.err.Message = strings.TrimPrefix(d.path, ".") + ": " + d.err.Message
	}
	return d.err
}

func tooLarge(size, limit int) *Error {
	return Errorf(TooLarge, "a message of %d bytes is over the limit of %d", size, limit)
}

func (d *decoder) fail(format string, args ...any) { d.failAs(d.code, format, args...) }

func (d *decoder) failAs(code Code, format string, args ...any) {
	if d.err == nil {
		d.err = Errorf(code, format, args...)
	}
}

// peek returns the kind of the next token. After an error it returns endToken, which ends every loop.
func (d *decoder) peek() tokenKind {
	if d.err == nil && d.ahead.kind == "" {
		var err error
		d.ahead, err = d.tokens.next()
		if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			d.fail("the message ends too soon")
		} else if err != nil {
			d.fail("not valid JSON or MessagePack: %.100v", err)
		}
	}
	if d.err != nil {
		return endToken
	}
	return d.ahead.kind
}

func (d *decoder) take(want tokenKind) (t token) {
	if got := d.peek(); got != want {
		d.fail("expected %s, found %s", want, got)
	}
	if d.err != nil {
		return t
	}
	t = d.ahead
	d.ahead = token{}
	d.taken++
	switch want {
	case listToken, mapToken:
		d.depth++
		if d.depth > maxDepth {
			d.fail("nesting %d deep is over the limit of %d", d.depth, maxDepth)
		}
	case endToken:
		d.depth--
	}
	return t
}

// skip passes over one value, with all that it contains.
func (d *decoder) skip() {
	depth := d.depth
	d.take(d.peek())
	for d.err == nil && d.depth > depth {
		d.take(d.peek())
	}
}

func (d *decoder) object(field func(key string)) {
	d.take(mapToken)
	for d.peek() != endToken {
		var key string
		if d.peek() == textToken {
			key = d.take(textToken).text
		} else {
			d.skip()
		}
		taken := d.taken
		if d.peek() != nullToken && d.err == nil {
			field(key)
		}
		if d.taken == taken {
			d.skip()
		}
		if d.err != nil {
			d.path = fmt.Sprintf(".%.40s%s", strings.ToValidUTF8(key, "?"), d.path)
			return
		}
	}
	d.take(endToken)
}

// listOf reads a list of at most limit items, and grows it only as they come.
func listOf[T any](d *decoder, limit int, item func() T) (items []T) {
	d.take(listToken)
	for d.peek() != endToken {
		if len(items) == limit {
			length := limit
			for d.peek() != endToken {
				d.skip()
				length++
			}
			d.failAs(TooLarge, "a list of %d is over the limit of %d", length, limit)
			return nil
		}
		items = append(items, item())
		if d.err != nil {
			d.path = fmt.Sprintf("[%d]%s", len(items)-1, d.path)
			return nil
		}
	}
	d.take(endToken)
	return items
}

func (d *decoder) text(limit int) string {
	text := d.take(textToken).text
	switch {
	case len(text) > limit:
		d.fail("a string of %d bytes is over the limit of %d", len(text), limit)
	case !utf8.ValidString(text):
		d.fail("the string is not UTF-8")
	default:
		return text
	}
	return ""
}

// tag reads the id of a query or a pin, or a boot. A whole number stands for its digits.
func (d *decoder) tag() string {
	if d.peek() == numberToken {
		return fmt.Sprint(d.natural())
	}
	return d.text(MaxIDBytes)
}

// binary reads up to limit bytes, which in JSON are base64.
func (d *decoder) binary(limit int) []byte {
	var data string
	if d.peek() == textToken {
		decoded, err := base64.StdEncoding.DecodeString(d.text(base64.StdEncoding.EncodedLen(limit)))
		if err != nil {
			d.fail("it is neither binary data nor base64")
		}
		data = string(decoded)
	} else {
		data = d.take(bytesToken).text
	}
	if len(data) > limit {
		d.failAs(TooLarge, "%d bytes are over the limit of %d", len(data), limit)
		return nil
	}
	return []byte(data)
}

func (d *decoder) truth() bool { return d.take(boolToken).natural == 1 }

func (d *decoder) number() float64 {
	x := d.take(numberToken).number
	if math.IsNaN(x) || math.IsInf(x, 0) {
		d.fail("%g is not a finite number", x)
		return 0
	}
	return x
}

// numbers reads a list of just as many numbers as into holds. Their meaning is for the error.
func (d *decoder) numbers(into []float64, meaning string) {
	count := 0
	d.take(listToken)
	for d.peek() != endToken {
		into[min(count, len(into)-1)] = d.number()
		count++
	}
	d.take(endToken)
	if count != len(into) {
		d.fail("expected %d numbers (%s), found %d", len(into), meaning, count)
	}
}

// amount reads a number that cannot be negative.
func (d *decoder) amount() float64 {
	x := d.number()
	if x < 0 {
		d.fail("%g is negative", x)
	}
	return x
}

func (d *decoder) natural() uint64 {
	t := d.take(numberToken)
	switch {
	case t.natural != 0:
		return t.natural
	case t.number >= 0 && t.number < maxExactFloat && t.number == math.Trunc(t.number):
		return uint64(t.number)
	default:
		d.fail("%g is not a whole number from 0 up", t.number)
		return 0
	}
}

// count saturates where an int does on a 32-bit board.
func (d *decoder) count() int { return int(min(d.natural(), math.MaxInt32)) }

func (d *decoder) size() int64 { return int64(min(d.natural(), math.MaxInt64)) }

func (d *decoder) layer() graphstore.Layer {
	layer := d.natural()
	if layer < uint64(graphstore.Objects) || layer > uint64(graphstore.MaxLayer) {
		d.fail("%d is outside %d to %d", layer, graphstore.Objects, graphstore.MaxLayer)
	}
	return graphstore.Layer(layer)
}

// nodeID reads an id, spelled or as Spark-DSG's integer.
func (d *decoder) nodeID() graphstore.ID {
	id := d.nodeIDOrNone()
	if id == 0 {
		d.fail("a node id is empty")
	}
	return id
}

func (d *decoder) nodeIDOrNone() graphstore.ID {
	switch d.peek() {
	case nullToken:
		d.skip()
		return 0
	case numberToken:
		return graphstore.ID(d.natural())
	}
	text := d.text(MaxNameBytes)
	if text == "" {
		return 0
	}
	id, err := graphstore.ParseID(text)
	if err != nil {
		d.fail("%v", err)
	}
	return id
}

// position reads [x, y, z], or [x, y], which is planar and has the z 0.
func (d *decoder) position() (pos r3.Vec, planar bool) {
	var xyz [3]float64
	n := 0
	d.take(listToken)
	for d.peek() != endToken {
		xyz[min(n, 2)] = d.number()
		n++
	}
	d.take(endToken)
	pos = r3.Vec{X: xyz[0], Y: xyz[1], Z: xyz[2]}
	if n != 2 && n != 3 {
		d.fail("a position has 2 or 3 numbers, not %d", n)
	} else if !graphstore.ValidPosition(pos) {
		d.fail("%v is over the limit of %g m from the origin", xyz[:n], float64(graphstore.MaxCoordinate))
	}
	return pos, n == 2
}

func (d *decoder) point() r3.Vec {
	pos, _ := d.position()
	return pos
}
