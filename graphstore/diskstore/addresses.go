package diskstore

import (
	"io"
	"sync/atomic"
)

const (
	addressSlots = 8192

	// An address has a value's length in its low bits, and its offset in the file above them.
	addressLengthBits = 20
)

// addresses remembers where in a file the records of cells were last seen. Reading one from there is many times
// quicker than asking bbolt, whose mapped pages must be faulted in and then released again to keep to the memory cap.
//
// An address is only a hint, since bbolt moves records and cells share slots. A record's checksum covers its key,
// and so tells whether the hint was right. The zero value is ready and safe for concurrent use.
type addresses [addressSlots]atomic.Uint64

func (a *addresses) slot(key []byte) *atomic.Uint64 {
	return &a[decodeKey(key).Serial%addressSlots]
}

// note remembers the offset of a cell's record. If that is 0, it forgets where the cell was.
func (a *addresses) note(r record) {
	var address uint64
	if r.offset > 0 && len(r.value) < 1<<addressLengthBits {
		address = uint64(r.offset)<<addressLengthBits | uint64(len(r.value))
	}
	a.slot(r.key).Store(address)
}

// read returns the payload of a cell's record, if that is still where it was last seen.
func (a *addresses) read(file io.ReaderAt, key []byte) (payload []byte, found bool) {
	address := a.slot(key).Load()
	if address == 0 {
		return nil, false
	}
	r := record{bucket: cellsBucket, key: key, value: make([]byte, address%(1<<addressLengthBits))}
	if _, err := file.ReadAt(r.value, int64(address>>addressLengthBits)); err != nil {
		return nil, false
	}
	payload, err := r.payload()
	return payload, err == nil
}
