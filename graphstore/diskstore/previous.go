package diskstore

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// MaxPrevious is the number of maps that SetAside keeps.
const MaxPrevious = 3

const previousPrefix = "previous-"

// SetAside copies what was last saved into a data directory of its own, inside
// the store's, and returns its path; or "" if the map is empty. The store
// itself is unchanged: Save the new map next.
//
// Beyond MaxPrevious, an earlier copy is deleted: the oldest that a later one
// of at least half its nodes has followed, or else the smallest. So a mapper
// that keeps restarting cannot push a large map out with tiny ones.
func (s *Store) SetAside() (string, error) {
	dir, err := s.CopyAside()
	if dir == "" {
		return "", err
	}
	return dir, explain(s.dir, thinOut(Previous(s.dir)))
}

// CopyAside is SetAside for a caller that decides itself which copies to delete.
func (s *Store) CopyAside() (string, error) {
	switch {
	case s.file == nil:
		return "", explain(s.dir, fs.ErrClosed)
	case s.header.Nodes == 0:
		return "", nil
	}
	numbers := previousNumbers(s.dir)
	number := 1
	if len(numbers) > 0 {
		number = numbers[len(numbers)-1] + 1
	}
	dir := previousDir(s.dir, number)
	if err := s.copyTo(dir); err != nil {
		return "", explain(s.dir, err)
	}
	return dir, nil
}

func (s *Store) copyTo(dir string) error {
	if err := makeDir(dir); err != nil {
		return err
	}
	h := s.header
	file, err := s.stage(filepath.Join(dir, fileName), &h, s.storedRecords)
	if err != nil {
		_ = os.Remove(dir)
		return err
	}
	return errors.Join(file.close(), syncDir(dir))
}

// Previous lists the maps that were set aside in a data directory, oldest first.
func Previous(dir string) []string {
	var dirs []string
	for _, number := range previousNumbers(dir) {
		dirs = append(dirs, previousDir(dir, number))
	}
	return dirs
}

func previousDir(dir string, number int) string {
	return filepath.Join(dir, fmt.Sprint(previousPrefix, number))
}

// previousNumbers leaves out a copy that was cut short, so the next takes its place.
func previousNumbers(dir string) []int {
	var numbers []int
	entries, _ := os.ReadDir(dir) // what cannot be listed has no copies to offer
	for _, entry := range entries {
		number, err := strconv.Atoi(strings.TrimPrefix(entry.Name(), previousPrefix))
		if err != nil || filepath.Base(previousDir(dir, number)) != entry.Name() {
			continue
		}
		if _, err := os.Stat(filepath.Join(dir, entry.Name(), fileName)); err == nil {
			numbers = append(numbers, number)
		}
	}
	slices.Sort(numbers)
	return numbers
}

func thinOut(dirs []string) error {
	for len(dirs) > MaxPrevious {
		sizes := make([]int64, len(dirs))
		for n, dir := range dirs {
			h, _ := readHeader(dir) // one that cannot be read counts as empty
			sizes[n] = h.Nodes
		}
		// Pass over the copies that are more than twice as large as every later one. The newest always stays.
		n := 0
		for n < len(dirs)-2 && sizes[n] > 2*slices.Max(sizes[n+1:]) {
			n++
		}
		if err := os.RemoveAll(dirs[n]); err != nil {
			return err
		}
		dirs = slices.Delete(dirs, n, n+1)
	}
	return nil
}
