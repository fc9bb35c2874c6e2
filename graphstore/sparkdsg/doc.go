// Package sparkdsg reads and writes the scene graphs of Spark-DSG, the library
// in which Hydra keeps its maps.
//
// [Load] returns a map. [Read] streams one into a [Sink], in memory that does
// not grow with the file or its mesh. Both tell the format from the content:
// JSON, a binary file, or one of Hydra's frames, which is a binary file without
// its header. [Write] writes JSON.
//
// Only what a robot needs to find its way is kept. Meshes, bounding boxes,
// colours and features are passed over without being checked.
package sparkdsg
