package memcap

import (
	"fmt"
	"os"
	"strings"
	"sync"

	"golang.org/x/sys/unix"
)

// TrimCode calls DropCode if mapped files have outgrown their share of a cap, and the process is near that cap.
// Linux maps the neighbours of each page that is used, so in time nearly all of the binary would be resident.
// The store maps its pages only for moments, so the binary may have half of their share.
func TrimCode(limit int64) {
	resident, mapped := residentBytes()
	if mapped > outsideHeap+mappedStoreBytes(limit)/2 && resident > limit/4*3 {
		DropCode()
	}
}

// residentBytes returns the process's resident memory, and the part of it that is mapped from files.
func residentBytes() (all, mapped int64) {
	pages, _ := os.ReadFile("/proc/self/statm") // Without it, both are 0.
	var virtual int64
	_, _ = fmt.Sscan(string(pages), &virtual, &all, &mapped)
	pageBytes := int64(os.Getpagesize())
	return all * pageBytes, mapped * pageBytes
}

// DropCode takes the binary's own pages out of resident memory. Those that are
// still needed come back from the page cache; most ran once, at the start.
func DropCode() {
	for _, m := range codeMappings() {
		_, _, _ = unix.Syscall(unix.SYS_MADVISE, m.from, m.to-m.from, unix.MADV_DONTNEED) // Failure does no harm.
	}
}

// mapping is a range of addresses.
type mapping struct{ from, to uintptr }

// codeMappings returns the binary's read-only mappings. Finding them takes longer than dropping them.
var codeMappings = sync.OnceValue(func() (found []mapping) {
	self, _ := os.Executable()
	text, _ := os.ReadFile("/proc/self/smaps")
	var m mapping // the one being read, if it is a read-only one of the binary
	for line := range strings.Lines(string(text)) {
		fields := strings.Fields(line)
		switch {
		case strings.HasSuffix(line, " "+self+"\n") && !strings.Contains(fields[1], "w"):
			_, _ = fmt.Sscanf(fields[0], "%x-%x", &m.from, &m.to)
		case len(fields) > 1 && fields[0] == "Anonymous:":
			// An anonymous page is one that was written to, as by the loader. Dropping it would lose that.
			if fields[1] == "0" && m.to > m.from {
				found = append(found, m)
			}
			m = mapping{}
		}
	}
	return found
})
