package diskstore

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/fnv"
	"io"
	"math"
)

// This file reads bbolt's pages without bbolt, which trusts its file: on a
// damaged one it may fault, recurse for ever or hand out a page that is in use.
// Plain reads also keep the file out of resident memory, and need no lock.

// The layout of a bbolt file of version 2.
const (
	pageBytes       = 4096 // ours on every machine, whatever its memory pages are
	pageHeaderBytes = 16   // id, kind, count, further pages
	elementBytes    = 16
	bucketBytes     = 16 // root page, sequence
	metaPages       = 2
	boltMagic       = 0xED0CDAED
	maxTreeDepth    = 32

	// These are where the fields of a page's header start. Its id is at 0.
	kindOffset    = 8
	countOffset   = 10
	furtherOffset = 12

	branchPage   = 0x01
	leafPage     = 0x02
	freelistPage = 0x10
	bucketFlag   = 0x01
)

var le = binary.LittleEndian

// commitPoint is the content of a meta page. Commits write the two in turn.
type commitPoint struct{ root, freelist, pages, txid uint64 }

// lastCommit returns the newest valid commit point, and whether the other is valid too.
func lastCommit(file io.ReaderAt) (last commitPoint, bothValid bool, err error) {
	const summedBytes = 56
	valid := 0
	for n := range int64(metaPages) {
		var meta [summedBytes + 8]byte
		if err := readAt(file, meta[:], n*pageBytes+pageHeaderBytes); err != nil {
			return last, false, err
		}
		sum := fnv.New64a()
		sum.Write(meta[:summedBytes])
		if le.Uint32(meta[:]) != boltMagic || le.Uint64(meta[summedBytes:]) != sum.Sum64() {
			continue
		}
		valid++
		point := commitPoint{
			root:     le.Uint64(meta[16:]),
			freelist: le.Uint64(meta[32:]),
			pages:    le.Uint64(meta[40:]),
			txid:     le.Uint64(meta[48:]),
		}
		if point.txid >= last.txid {
			last = point
		}
	}
	if valid == 0 {
		return last, false, damaged("%s does not start as a store does", fileName)
	}
	return last, valid == metaPages, nil
}

func readAt(file io.ReaderAt, p []byte, offset int64) error {
	_, err := file.ReadAt(p, offset)
	if errors.Is(err, io.EOF) {
		return damaged("%s is cut short, before byte %d", fileName, offset+int64(len(p)))
	}
	return err
}

// walker visits a file's records and checks all that bbolt will rely on.
type walker struct {
	file    io.ReaderAt
	pages   uint64
	claimed []byte // a bit for each page
	buffers [maxTreeDepth][]byte
	visit   func(record) error
	skip    func(bucket string, first []byte) bool
}

// walk calls visit for each record in order. A record is valid only during the call.
// It goes on after a damaged page if skip, which is given the page's first key, agrees.
func walk(file io.ReaderAt, visit func(record) error, skip func(bucket string, first []byte) bool) error {
	last, _, err := lastCommit(file)
	if err != nil {
		return err
	}
	if last.pages <= metaPages || last.pages > math.MaxInt32 {
		return damaged("it claims %d pages", last.pages)
	}
	if err := readAt(file, make([]byte, 1), int64(last.pages)*pageBytes-1); err != nil {
		return err
	}
	w := walker{file: file, pages: last.pages, claimed: make([]byte, last.pages/8+1), visit: visit, skip: skip}
	if err := w.subtree(&tree{}, last.root, nil, 0); err != nil {
		return err
	}
	return w.freelist(last.freelist)
}

// claim fails if a page is outside the file or has another use.
func (w *walker) claim(id uint64) error {
	bit := byte(1) << (id % 8)
	if id < metaPages || id >= w.pages || w.claimed[id/8]&bit != 0 {
		return damaged("page %d is used twice, or is not among its %d", id, w.pages)
	}
	w.claimed[id/8] |= bit
	return nil
}

// read returns a page with those that continue it.
func (w *walker) read(id uint64, depth int) ([]byte, error) {
	if err := w.claim(id); err != nil {
		return nil, err
	}
	if depth == maxTreeDepth {
		return nil, damaged("page %d is over %d levels deep", id, maxTreeDepth)
	}
	page := append(w.buffers[depth][:0], make([]byte, pageBytes)...)
	if err := readAt(w.file, page, int64(id)*pageBytes); err != nil {
		return nil, err
	}
	if le.Uint64(page) != id {
		return nil, damaged("page %d was overwritten", id)
	}
	further := uint64(le.Uint32(page[furtherOffset:]))
	for n := range further {
		if err := w.claim(id + 1 + n); err != nil {
			return nil, err
		}
	}
	if further == 0 {
		w.buffers[depth] = page
		return page, nil
	}
	page = append(page, make([]byte, further*pageBytes)...)
	w.buffers[depth] = page
	return page, readAt(w.file, page[pageBytes:], int64(id+1)*pageBytes)
}

// tree is a bucket being walked. The one without a name holds the others.
type tree struct {
	name      string
	lastKey   []byte
	ofOneCell bool // see putCell
}

// subtree walks from a page whose first key, as its parent has it, is first.
func (w *walker) subtree(t *tree, id uint64, first []byte, depth int) error {
	page, err := w.read(id, depth)
	if err != nil {
		return err
	}
	return w.elements(t, page, first, depth)
}

// elements walks the keys of one page. First is nil for the root of a bucket.
func (w *walker) elements(t *tree, page, first []byte, depth int) error {
	id := le.Uint64(page)
	kind := le.Uint16(page[kindOffset:])
	count := int(le.Uint16(page[countOffset:]))
	knownKind := kind == leafPage || kind == branchPage
	fits := pageHeaderBytes+count*elementBytes <= len(page)
	mayBeEmpty := kind == leafPage && first == nil
	if !knownKind || !fits || (count == 0 && !mayBeEmpty) {
		return damaged("page %d has a faulty header", id)
	}
	for n := range count {
		e, ok := parseElement(page[pageHeaderBytes+n*elementBytes:], kind)
		differsFromParent := n == 0 && first != nil && !bytes.Equal(e.key, first)
		rises := bytes.Compare(e.key, t.lastKey) > 0
		if !ok || differsFromParent || !rises {
			return damaged("key %d of page %d is out of place", n, id)
		}
		if id != 0 { // The page of an inline bucket does not know where it is.
			e.offset = int64(id)*pageBytes + int64(pageHeaderBytes+n*elementBytes) + int64(e.valueStart)
		}
		var err error
		if kind == branchPage {
			err = w.child(t, e, depth)
		} else {
			err = w.entry(t, e, depth)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// child walks the subtree under an element, or passes over it if it is damaged and skip agrees.
func (w *walker) child(t *tree, e element, depth int) error {
	err := w.subtree(t, e.child, e.key, depth+1)
	if errors.Is(err, ErrDamaged) && w.skip(t.name, e.key) {
		t.lastKey = append(t.lastKey[:0], e.key...)
		return nil
	}
	return err
}

// element is a key with, in a branch, a child, and in a leaf, flags and a value.
type element struct {
	key, value []byte
	child      uint64
	flags      uint32
	valueStart uint64 // from the start of the element
	offset     int64  // of the value in the file, or 0
}

func parseElement(p []byte, kind uint16) (e element, ok bool) {
	word := func(n int) uint64 { return uint64(le.Uint32(p[4*n:])) }
	var start, keyBytes, valueBytes uint64
	if kind == branchPage {
		start = word(0)
		keyBytes = word(1)
		e.child = le.Uint64(p[8:])
	} else {
		e.flags = le.Uint32(p)
		start = word(1)
		keyBytes = word(2)
		valueBytes = word(3)
	}
	if start+keyBytes+valueBytes > uint64(len(p)) {
		return e, false
	}
	e.key = p[start:][:keyBytes]
	e.valueStart = start + keyBytes
	e.value = p[e.valueStart:][:valueBytes]
	return e, true
}

// entry visits the record in an element of a leaf, or walks the bucket in it.
func (w *walker) entry(t *tree, e element, depth int) error {
	t.lastKey = append(t.lastKey[:0], e.key...)
	if t.name != "" && e.flags == 0 {
		return w.visit(record{bucket: t.name, key: e.key, value: e.value, offset: e.offset})
	}
	if t.name == cellsBucket && !t.ofOneCell && e.flags == bucketFlag && len(e.value) == bucketBytes {
		e.child = le.Uint64(e.value)
		return w.child(&tree{name: cellsBucket, ofOneCell: true}, e, depth)
	}
	if t.name == "" && e.flags == bucketFlag && len(e.value) >= bucketBytes {
		bucket := &tree{name: string(e.key)}
		if root := le.Uint64(e.value); root != 0 {
			return w.subtree(bucket, root, nil, depth+1)
		}
		inline := e.value[bucketBytes:] // A small bucket has its page here, with the id 0.
		if len(inline) >= pageHeaderBytes && le.Uint64(inline) == 0 {
			return w.elements(bucket, inline, nil, depth)
		}
	}
	return damaged("the key %.20x holds neither a record nor a bucket", e.key)
}

// freelist checks that no page in use is listed as free.
func (w *walker) freelist(id uint64) error {
	page, err := w.read(id, 0)
	if err != nil {
		return err
	}
	count := uint64(le.Uint16(page[countOffset:]))
	ids := page[pageHeaderBytes:]
	if count == math.MaxUint16 { // A count that overflows the header stands before the ids.
		count = le.Uint64(ids)
		ids = ids[8:]
	}
	if le.Uint16(page[kindOffset:]) != freelistPage || count > uint64(len(ids)/8) {
		return damaged("page %d is not the list of free pages", id)
	}
	for n := range count {
		if err := w.claim(le.Uint64(ids[8*n:])); err != nil {
			return err
		}
	}
	return nil
}
