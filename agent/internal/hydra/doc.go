// Package hydra follows the ZMQ sink of Hydra, MIT-SPARK's mapper.
//
// Hydra publishes its whole graph in every frame. [Follow] streams the frames,
// and a [Differ] reduces each to what changed.
package hydra
