package pruned

import (
	"encoding/binary"
	"errors"
)

// Ledger is what a store remembers of all that it has pruned. Its parts are never changed in place, so a copy of it
// stays as it is. The zero value is empty.
type Ledger struct {
	Forgotten Forgotten
	StandIns  StandIns
	Ground    Ground
}

// Bytes returns the memory that the ledger holds.
func (l Ledger) Bytes() int64 {
	const standInBytes, stripBytes = 32, 16
	return l.Forgotten.Bytes() + int64(standInBytes*len(l.StandIns)+stripBytes*len(l.Ground))
}

var errCutShort = errors.New("it is cut short")

// varints reads numbers from stored bytes. Once those have ended too soon it returns zeros, and err says so.
type varints struct {
	rest []byte
	err  error
}

func (v *varints) more() bool { return len(v.rest) > 0 }

func (v *varints) unsigned() uint64 {
	value, size := binary.Uvarint(v.rest)
	if size <= 0 {
		v.rest, v.err = nil, errCutShort
		return 0
	}
	v.rest = v.rest[size:]
	return value
}

func (v *varints) signed() int64 {
	zigzag := v.unsigned()
	return int64(zigzag>>1) ^ -int64(zigzag&1)
}
