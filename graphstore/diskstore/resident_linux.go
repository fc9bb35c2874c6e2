package diskstore

import (
	"os"

	bolt "go.etcd.io/bbolt"
	"golang.org/x/sys/unix"
)

// releasePages takes the mapped file out of the process's resident memory.
// Both calls here are advice: if one fails, the store is still right.
func releasePages(tx *bolt.Tx) error {
	_, _, _ = unix.Syscall(unix.SYS_MADVISE, tx.DB().Info().Data, uintptr(tx.Size()), unix.MADV_DONTNEED)
	return nil
}

// dropCache takes the file out of the kernel's page cache.
func dropCache(file *os.File) { _ = unix.Fadvise(int(file.Fd()), 0, 0, unix.FADV_DONTNEED) }
