package cells

import "os"

// scratchMemory is how much a scratch holds before it takes to a file.
const scratchMemory = 1 << 20

// scratch holds bytes for a short time: few in memory, and more in a file
// without a name, which goes when nothing can read it any more.
type scratch struct {
	dir   string
	bytes int64
	file  *os.File
	saved bool // its cells are in the store, so the next revision starts another
}

// put takes data, which the caller must not change.
func (s *scratch) put(data []byte) (source, error) {
	if s.bytes += int64(len(data)); s.bytes <= scratchMemory {
		return func() ([]byte, error) { return data, nil }, nil
	}
	if s.file == nil {
		file, err := os.CreateTemp(s.dir, "scratch")
		if err != nil {
			return nil, err
		}
		_ = os.Remove(file.Name())
		s.file = file
	}
	file, size := s.file, len(data)
	offset := s.bytes - int64(size)
	_, err := file.WriteAt(data, offset)
	return func() ([]byte, error) {
		data := make([]byte, size)
		_, err := file.ReadAt(data, offset)
		return data, err
	}, err
}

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
