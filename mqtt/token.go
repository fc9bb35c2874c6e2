package mqtt

import (
	"bytes"
	"errors"
	"io"
	"strconv"

	"github.com/go-json-experiment/json/jsontext"
	"github.com/tinylib/msgp/msgp"
)

// tokenKind is spelled as error messages need it.
type tokenKind string

const (
	nullToken   tokenKind = "null"
	boolToken   tokenKind = "true or false"
	numberToken tokenKind = "a number"
	textToken   tokenKind = "a string"
	bytesToken  tokenKind = "binary data"
	listToken   tokenKind = "a list"
	mapToken    tokenKind = "a map"
	endToken    tokenKind = "the end of a list or map"
	otherToken  tokenKind = "an extension type"
)

// maxExactFloat is where a float64 stops holding every whole number.
const maxExactFloat = 1 << 53

// token is one step through a message of either encoding.
type token struct {
	kind    tokenKind
	text    string
	number  float64
	natural uint64 // the number exactly, if it was written as an integer from 0 up; 1 for true
}

// tokenizer returns io.EOF only after the last byte of its payload.
type tokenizer interface{ next() (token, error) }

func newTokenizer(payload []byte) tokenizer {
	if EncodingOf(payload) == MessagePack {
		return &packTokenizer{rest: payload}
	}
	text := bytes.NewBuffer(bytes.TrimPrefix(payload, []byte(byteOrderMark)))
	return jsonTokenizer{jsontext.NewDecoder(text, jsontext.AllowDuplicateNames(true))}
}

type jsonTokenizer struct{ *jsontext.Decoder }

func (j jsonTokenizer) next() (token, error) {
	t, err := j.ReadToken()
	if err != nil {
		if syntax, ok := errors.AsType[*jsontext.SyntacticError](err); ok {
			err = syntax.Err // without the path, which the decoder gives
		}
		return token{}, err
	}
	switch t.Kind() {
	case 'n':
		return token{kind: nullToken}, nil
	case 'f':
		return token{kind: boolToken}, nil
	case 't':
		return token{kind: boolToken, natural: 1}, nil
	case '"':
		return token{kind: textToken, text: t.String()}, nil
	case '0':
		return jsonNumber(t.String()), nil
	case '[':
		return token{kind: listToken}, nil
	case '{':
		return token{kind: mapToken}, nil
	}
	return token{kind: endToken}, nil
}

func jsonNumber(digits string) token {
	t := token{kind: numberToken}
	t.number, _ = strconv.ParseFloat(digits, 64) // an overflow is infinite, and refused where it is used
	if t.number >= maxExactFloat {
		if natural, err := strconv.ParseUint(digits, 10, 64); err == nil {
			t.natural = natural
		}
	}
	return t
}

// packTokenizer counts down the lengths that headers claim and never allocates by them.
type packTokenizer struct {
	rest []byte
	left []uint64 // the values to come in each open list or map
}

func (p *packTokenizer) next() (t token, err error) {
	top := len(p.left) - 1
	switch {
	case top < 0 && len(p.rest) == 0:
		return t, io.EOF
	case top < 0:
	case p.left[top] == 0:
		p.left = p.left[:top]
		return token{kind: endToken}, nil
	case len(p.rest) == 0:
		return t, io.ErrUnexpectedEOF
	default:
		p.left[top]--
	}
	t, err = p.value()
	if errors.Is(err, msgp.ErrShortBytes) {
		err = io.ErrUnexpectedEOF
	}
	return t, err
}

func (p *packTokenizer) value() (t token, err error) {
	var length uint32
	switch msgp.NextType(p.rest) {
	case msgp.NilType:
		t.kind = nullToken
		p.rest = p.rest[1:]
	case msgp.BoolType:
		var truth bool
		truth, p.rest, err = msgp.ReadBoolBytes(p.rest)
		if truth {
			t.natural = 1
		}
		t.kind = boolToken
	case msgp.StrType:
		t.kind = textToken
		t.text, p.rest, err = msgp.ReadStringBytes(p.rest)
	case msgp.BinType:
		var data []byte
		data, p.rest, err = msgp.ReadBytesZC(p.rest)
		t.kind = bytesToken
		t.text = string(data)
	case msgp.Float32Type, msgp.Float64Type, msgp.IntType, msgp.UintType:
		return p.number()
	case msgp.ArrayType:
		length, p.rest, err = msgp.ReadArrayHeaderBytes(p.rest)
		t.kind = listToken
		p.left = append(p.left, uint64(length))
	case msgp.MapType:
		length, p.rest, err = msgp.ReadMapHeaderBytes(p.rest)
		t.kind = mapToken
		p.left = append(p.left, 2*uint64(length))
	default:
		t.kind = otherToken
		p.rest, err = msgp.Skip(p.rest)
	}
	return t, err
}

func (p *packTokenizer) number() (t token, err error) {
	var n msgp.Number
	p.rest, err = n.UnmarshalMsg(p.rest)
	t.kind = numberToken
	switch n.Type() {
	case msgp.IntType:
		signed, _ := n.Int()
		t.number = float64(signed)
		t.natural = uint64(max(signed, 0))
	case msgp.UintType:
		t.natural, _ = n.Uint()
		t.number = float64(t.natural)
	default:
		t.number, _ = n.Float()
	}
	return t, err
}
