//go:build !linux

package diskstore

import (
	"os"

	bolt "go.etcd.io/bbolt"
)

// The memory cap is held on Linux only.

func releasePages(*bolt.Tx) error { return nil }

func dropCache(*os.File) {}
