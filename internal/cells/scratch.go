package cells

import "os"

const (
	// scratchMemory is the number of bytes that a scratch holds in memory before it starts a file.
	scratchMemory = 1 << 20

	// fullDiskMemory is the most that it holds there if the disk takes no more. A store can then still be served.
	fullDiskMemory = 12 << 20
)

// scratch holds bytes for a short time: the first few in memory, and the rest in a temporary file. The file has no
// name, so the system frees it once the last source that reads it is collected, or the process ends.
type scratch struct {
	dir   string
	bytes int64
	file  *os.File
	saved bool // its cells are in the store, so the next revision starts another
}

// put stores data, which the caller must not change, and returns the way to read it back.
func (s *scratch) put(data []byte) (source, error) {
	s.bytes += int64(len(data))
	if s.bytes > scratchMemory {
		fromFile, err := s.write(data)
		if err == nil || s.bytes > fullDiskMemory {
			return fromFile, err
		}
	}
	return func() ([]byte, error) { return data, nil }, nil
}

// write is put for data that ends at s.bytes in the file.
func (s *scratch) write(data []byte) (source, error) {
	if s.file == nil {
		file, err := os.CreateTemp(s.dir, "scratch")
		if err != nil {
			return nil, err
		}
		_ = os.Remove(file.Name())
		s.file = file
	}
	file := s.file // The source must outlive a reset of s, and must not keep data alive.
	size := len(data)
	offset := s.bytes - int64(size)
	if _, err := file.WriteAt(data, offset); err != nil {
		return nil, err
	}
	return func() ([]byte, error) {
		data := make([]byte, size)
		_, err := file.ReadAt(data, offset)
		return data, err
	}, nil
}

// hold stores a cell's record, and makes the cell read it from here.
func (s *scratch) hold(cell *Cell, record []byte) error {
	from, err := s.put(record)
	if err == nil {
		cell.source.Store(&from)
	}
	return err
}

// close frees the file at once, for a caller that knows all reading to be over.
func (s *scratch) close() {
	if s.file != nil {
		_ = s.file.Close()
	}
}
