package graphstore

import (
	"fmt"
	"strconv"
	"strings"
)

// ID is a Spark-DSG node id: a letter in the top byte and a number below it.
// The zero ID names no node.
type ID uint64

const (
	numberBits = 56
	maxNumber  = 1<<numberBits - 1

	// inferredLetter starts the ids of the nodes that Complete invents.
	inferredLetter = '_'
)

// NewID returns the id spelled letter, then number, which must be below 2^56.
func NewID(letter byte, number uint64) ID {
	return ID(uint64(letter)<<numberBits | number&maxNumber)
}

// ParseID reads an id spelled p12, p(12) or, if it has no letter, 12.
func ParseID(text string) (ID, error) {
	if text != "" && isLetter(text[0]) {
		digits := text[1:]
		if strings.HasPrefix(digits, "(") && strings.HasSuffix(digits, ")") {
			digits = digits[1 : len(digits)-1]
		}
		if number, err := strconv.ParseUint(digits, 10, numberBits); err == nil {
			return NewID(text[0], number), nil
		}
	} else if number, err := strconv.ParseUint(text, 10, 64); err == nil && number != 0 {
		return ID(number), nil
	}
	return 0, fmt.Errorf("%.40q is not a node id such as p12 or p(12)", text)
}

// Letter returns the id's top byte.
func (id ID) Letter() byte { return byte(id >> numberBits) }

// Number returns the part of the id below its letter.
func (id ID) Number() uint64 { return uint64(id) & maxNumber }

// String spells the id as ParseID reads it.
func (id ID) String() string {
	var buf [24]byte
	if !isLetter(id.Letter()) {
		return strconv.FormatUint(uint64(id), 10)
	}
	return string(strconv.AppendUint(append(buf[:0], id.Letter()), id.Number(), 10))
}

func isLetter(c byte) bool {
	return 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || c == inferredLetter
}
