package export

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// WriteFile writes content under a temporary name and renames it once it is on
// disk, so that a failure leaves the old file as it was. A file that it
// replaces keeps its permissions, and a symbolic link to one stays a link.
func WriteFile(path string, format Format, c Content) error {
	err := replace(path, func(f *os.File) error { return Write(f, format, c) })
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err // it names the temporary file
	}
	if err != nil {
		return fmt.Errorf("writing %s: %w", path, err)
	}
	return nil
}

func replace(path string, write func(*os.File) error) error {
	old, err := os.Stat(path)
	switch {
	case err != nil:
		old = nil
	case !old.Mode().IsRegular(): // a pipe or a device, which a rename would destroy
		return fill(path, 0, write)
	default:
		if path, err = filepath.EvalSymlinks(path); err != nil {
			return err
		}
	}
	temporary := filepath.Join(filepath.Dir(path), ".cairn-"+rand.Text()[:10]+".tmp")
	err = fill(temporary, os.O_CREATE|os.O_EXCL, func(f *os.File) error {
		if old != nil {
			_ = f.Chmod(old.Mode().Perm()) // FAT has no permissions to keep
		}
		if err := write(f); err != nil {
			return err
		}
		return f.Sync()
	})
	if err == nil {
		err = os.Rename(temporary, path)
	}
	if err != nil {
		_ = os.Remove(temporary) // it may never have been made
	}
	return err
}

func fill(path string, flags int, write func(*os.File) error) error {
	f, err := os.OpenFile(path, os.O_WRONLY|flags, 0o666)
	if err != nil {
		return err
	}
	if err := write(f); err != nil {
		_ = f.Close() // the first error is the cause
		return err
	}
	return f.Close()
}
