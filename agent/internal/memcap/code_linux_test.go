package memcap

import (
	"os"
	"path/filepath"
	"testing"

	"golang.org/x/sys/unix"
)

// mapPages makes a file of some size resident until the test ends.
func mapPages(t *testing.T, size int) {
	path := filepath.Join(t.TempDir(), "pages")
	if err := os.WriteFile(path, make([]byte, size), 0o600); err != nil {
		t.Fatal(err)
	}
	file, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = file.Close() }()
	pages, err := unix.Mmap(int(file.Fd()), 0, size, unix.PROT_READ, unix.MAP_SHARED|unix.MAP_POPULATE)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = unix.Munmap(pages) })
}

func TestTrimCode_DropsPagesOnlyNearTheCap(t *testing.T) {
	const slack = 256 << 10 // Linux counts pages in batches.
	mapPages(t, outsideHeap)
	resident, before := residentBytes()

	TrimCode(10 * resident)
	if _, after := residentBytes(); after < before-slack {
		t.Errorf("far below the cap, mapped files went from %d to %d bytes", before, after)
	}
	TrimCode(resident)
	if _, after := residentBytes(); after > before-slack {
		t.Errorf("at the cap, mapped files went only from %d to %d bytes", before, after)
	}
}
