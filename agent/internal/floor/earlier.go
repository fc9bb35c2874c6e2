package floor

import (
	"cmp"
	"errors"
	"os"
	"slices"

	"github.com/cairn-robotics/cairn/graphstore/diskstore"
	"github.com/cairn-robotics/cairn/internal/geom/align"
	"github.com/cairn-robotics/cairn/internal/mapfile"
)

// MaxEarlier limits the maps that are kept beside the present one.
const MaxEarlier = 16

// Earlier is a map that was set aside.
type Earlier struct {
	Dir        string
	Record     Record // zero if it cannot be read, or was set aside by an older release
	Superseded bool   // a later map holds its content

	copy  []byte
	bytes int64
}

// listEarlier returns the earlier maps in a data directory, oldest first. Its error tells of those that cannot be read.
func listEarlier(dataDir string) ([]Earlier, error) {
	var all []Earlier
	var errs []error
	for _, dir := range diskstore.Previous(dataDir) {
		e := Earlier{Dir: dir}
		errs = append(errs, e.read())
		absorbed := e.Record.allAbsorbed()
		for n := range all {
			if slices.Contains(absorbed, all[n].Record.ID) {
				all[n].Superseded = true
			}
		}
		all = append(all, e)
	}
	return all, errors.Join(errs...)
}

func (e *Earlier) read() error {
	blobs, fileBytes, err := diskstore.ReadState(e.Dir, Blob, mapfile.CopyBlob)
	e.bytes = fileBytes
	if err != nil {
		return err
	}
	e.copy = blobs[mapfile.CopyBlob]
	if err := e.Record.UnmarshalBinary(blobs[Blob]); err != nil {
		return err
	}
	if e.Record.Recall != nil {
		e.Record.Recall.Notes = Notes{} // they may be many, and the map itself has them too
	}
	return nil
}

// ground returns the copy of all that the map knows, with any ground that it had recalled but not seen itself.
func (e *Earlier) ground() (*align.Copy, error) {
	seen, err := align.Decode(e.copy)
	if err != nil || e.Record.Recall == nil {
		return seen, err
	}
	filled, err := e.Record.Recall.Fill(seen.Grid(), 3*align.MaxCells)
	if err != nil {
		return nil, err
	}
	return align.NewCopy(filled)
}

// Thin deletes earlier maps until at most MaxEarlier are left, in at most maxBytes, and returns those that it deleted.
// The superseded go first, then the smallest of those without notes, and then the oldest. The newest always stays.
func Thin(dataDir string, maxBytes int64) (deleted []Earlier, _ error) {
	all, _ := listEarlier(dataDir) // one that cannot be read counts as having notes
	var bytes int64
	for _, e := range all {
		bytes += e.bytes
	}
	older := all[:max(0, len(all)-1)]
	slices.SortStableFunc(older, func(a, b Earlier) int { return cmp.Compare(a.worth(), b.worth()) })
	for _, e := range older {
		if len(all)-len(deleted) <= MaxEarlier && bytes <= maxBytes {
			break
		}
		if err := os.RemoveAll(e.Dir); err != nil {
			return deleted, err
		}
		deleted = append(deleted, e)
		bytes -= e.bytes
	}
	return deleted, nil
}

// worth orders the maps for deletion. The length of a copy measures the ground, as the file's size is too coarse to.
func (e *Earlier) worth() int {
	switch {
	case e.Superseded:
		return -1
	case e.Record.ID != 0 && e.Record.NoteCount == 0 && e.Record.Recall == nil:
		return len(e.copy)
	}
	return align.MaxBytes + 1
}
