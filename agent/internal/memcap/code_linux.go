package memcap

import (
	"fmt"
	"os"
	"strings"

	"golang.org/x/sys/unix"
)

// TrimCode calls DropCode if mapped files have outgrown their share of a cap, and the process is near that cap.
// Linux maps the neighbours of each page that is used, so in time nearly all of the binary would be resident.
func TrimCode(limit int64) {
	resident, mapped := residentBytes()
	if mapped > outsideHeap && resident > limit/4*3 {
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
	self, _ := os.Executable()
	mappings, _ := os.ReadFile("/proc/self/smaps")
	var from, to uintptr // the mapping being read, if it is a read-only one of the binary
	for line := range strings.Lines(string(mappings)) {
		fields := strings.Fields(line)
		switch {
		case strings.HasSuffix(line, " "+self+"\n") && !strings.Contains(fields[1], "w"):
			_, _ = fmt.Sscanf(fields[0], "%x-%x", &from, &to)
		case len(fields) > 1 && fields[0] == "Anonymous:":
			// An anonymous page is one that was written to, as by the loader. Dropping it would lose that.
			if fields[1] == "0" && to > from {
				_, _, _ = unix.Syscall(unix.SYS_MADVISE, from, to-from, unix.MADV_DONTNEED) // Failure does no harm.
			}
			from, to = 0, 0
		}
	}
}
