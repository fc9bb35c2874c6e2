package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

// process is the running agent, as the operating system shows it.
type process struct {
	pid  int
	data string
}

// storeBytes returns the size of the store's file. The copy that a compaction writes beside it does not count.
func (p process) storeBytes() int64 {
	info, err := os.Stat(filepath.Join(p.data, "map.db"))
	if err != nil {
		return 0
	}
	return info.Size()
}

// processorTime returns what all the agent's threads have used so far, or 0 without /proc.
func (p process) processorTime() time.Duration {
	const (
		tick                   = 10 * time.Millisecond
		userField, systemField = 11, 12 // counted from after the command's name
	)
	stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", p.pid))
	_, afterName, _ := strings.Cut(string(stat), ") ")
	fields := strings.Fields(afterName)
	if len(fields) <= systemField {
		return 0
	}
	user, _ := strconv.Atoi(fields[userField])
	system, _ := strconv.Atoi(fields[systemField])
	return time.Duration(user+system) * tick
}
