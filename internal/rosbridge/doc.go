// Package rosbridge is a client of rosbridge, which serves a ROS 2 robot's
// topics, services and actions over a WebSocket.
//
// A [Conn] is one connection. It sends an [Op] and reads a [Message], in JSON or
// CBOR. A [Robot] names the topics and frames of one robot, and follows its map
// and its pose. The other types are the ROS messages that Cairn needs.
//
// Nothing that arrives is trusted. Every message has a limit on its size, and a
// bad one gives an [ErrMalformed] and leaves the connection usable.
package rosbridge
