// Package hydra follows the scene graph that Hydra, MIT-SPARK's mapper,
// publishes over ZeroMQ.
//
// Each of Hydra's messages, called a frame here, holds its whole graph and may
// be larger than the memory cap. So no frame is ever held in memory. [Follow]
// hands each to its caller as a stream, and skips ahead when frames come faster
// than they are read. The caller decodes the stream into a [Differ], which
// compares it with the stored map and keeps only what changed.
package hydra
