package memcap

import (
	"io/fs"
	"os"
	"path"
	"strconv"
	"strings"
)

// Usage returns the process's resident memory and its peak, or zeros where
// there is no /proc.
func Usage() (resident, peak int64) {
	root := os.DirFS("/")
	resident = kibField(root, "proc/self/status", "VmRSS:")
	peak = kibField(root, "proc/self/status", "VmHWM:")
	return resident, peak
}

// kibField returns, in bytes, the number on a line such as "VmRSS: 12 kB".
func kibField(root fs.FS, file, name string) int64 {
	text, _ := fs.ReadFile(root, file)
	for line := range strings.Lines(string(text)) {
		if fields := strings.Fields(line); len(fields) >= 2 && fields[0] == name {
			kib, _ := strconv.ParseInt(fields[1], 10, 64)
			return kib << 10
		}
	}
	return 0
}

// CgroupLimit returns the tightest memory limit on the process's cgroup and
// its ancestors, in bytes, or 0 if there is none. Root is the file system's root.
func CgroupLimit(root fs.FS) int64 {
	var limit int64
	groups, _ := fs.ReadFile(root, "proc/self/cgroup")
	for line := range strings.Lines(string(groups)) {
		fields := strings.SplitN(strings.TrimSpace(line), ":", 3)
		if len(fields) != 3 {
			continue
		}
		controller, group := fields[1], fields[2]
		var mount, file string
		switch controller {
		case "": // cgroup version 2
			mount, file = "sys/fs/cgroup", "memory.max"
		case "memory": // version 1, as on older Jetsons
			mount, file = "sys/fs/cgroup/memory", "memory.limit_in_bytes"
		default:
			continue
		}
		for dir := path.Clean("/" + group); ; dir = path.Dir(dir) {
			text, _ := fs.ReadFile(root, path.Join(mount, dir, file))
			n, err := strconv.ParseInt(strings.TrimSpace(string(text)), 10, 64)
			if err == nil && n > 0 && (limit == 0 || n < limit) {
				limit = n
			}
			if dir == "/" {
				break
			}
		}
	}
	return limit
}

// Default returns the cap for a user who set none: 128 MiB, or less on a board
// with under 512 MiB or in a tighter cgroup.
func Default(root fs.FS) int64 {
	limit := int64(128 * MiB)
	if total := kibField(root, "proc/meminfo", "MemTotal:"); total > 0 {
		limit = min(limit, total/4)
	}
	if cgroup := CgroupLimit(root); cgroup > 0 {
		limit = min(limit, WithinCgroup(cgroup))
	}
	return limit
}

// WithinCgroup returns the cap that suits a cgroup's limit. It leaves a tenth
// for the page cache and the sockets, which the cgroup counts too.
func WithinCgroup(limit int64) int64 { return limit / 10 * 9 }
