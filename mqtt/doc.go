// Package mqtt is Cairn's protocol: its topics, its messages and both ends of
// a connection. It knows no algorithm.
//
// A teammate or a mapper starts with [Dial] and uses a [Client]. A robot
// starts with [Serve], takes raw messages from its [Session] into a [Queue],
// and decodes them away from the network's goroutine.
//
// Messages are MessagePack or JSON. The decoders accept either, take integers
// for floats and null for an absent field, ignore unknown keys, and fail with
// an [*Error]. docs/protocol.md describes the bytes.
package mqtt
