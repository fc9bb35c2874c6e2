// Package diskstore keeps a map, and a few named blobs of the caller's, in a
// bbolt file under a data directory.
//
// [Open] the directory, [Store.Load] the map, and [Store.Save] each later
// revision that must survive. A save is atomic, is on disk when it returns, and
// writes only what changed. It syncs twice, so save once for a batch of updates.
// [Read] looks at a directory without taking it, even while a Store has it open.
//
// No operation needs more than a few MiB beside the map, mapped pages included.
// In exchange, a change too large for that is saved by writing a new file, for
// which the disk must have room beside the old one.
//
// docs/storage.md describes the format.
package diskstore
