//go:build !linux

package memcap

// DropCode does nothing: the cap is held on Linux only.
func DropCode() {}
