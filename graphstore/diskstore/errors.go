package diskstore

import (
	"errors"
	"fmt"
	"strings"
	"syscall"
)

// After any of these errors the store holds what it held before.
var (
	// ErrFull is returned when the disk, a quota or a file size limit leaves no
	// room. The Store works again once there is some.
	ErrFull = errors.New("the disk is full")

	// ErrLocked is returned by Open when another Store has the directory, and by
	// Read when that Store never pauses long enough to be read.
	ErrLocked = errors.New("the store is in use by another process")

	// ErrDamaged is returned when the file is not as it was written.
	ErrDamaged = errors.New("the store is damaged")

	// ErrNewer is returned for a store in a format that a later release wrote.
	ErrNewer = errors.New("the store is from a newer release of Cairn")

	// ErrNoStore is returned by Read for a directory that holds no store.
	ErrNoStore = errors.New("not a data directory")
)

func damaged(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrDamaged, fmt.Sprintf(format, args...))
}

// explain names the directory in an error, and marks a lack of room as ErrFull.
func explain(dir string, err error) error {
	if err == nil {
		return nil
	}
	for _, errno := range []syscall.Errno{syscall.ENOSPC, syscall.EDQUOT, syscall.EFBIG} {
		// bbolt keeps only the text of some errors.
		if strings.HasSuffix(err.Error(), errno.Error()) {
			return fmt.Errorf("%s: %w: %w", dir, ErrFull, err)
		}
	}
	if errors.Is(err, ErrDamaged) {
		return fmt.Errorf("%s: %w; it was left as it is: restore a copy, or move it away to start anew", dir, err)
	}
	return fmt.Errorf("%s: %w", dir, err)
}
