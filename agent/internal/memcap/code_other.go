//go:build !linux

package memcap

// TrimCode does nothing, like DropCode.
func TrimCode(int64) {}

// DropCode does nothing: the cap is held on Linux only.
func DropCode() {}
