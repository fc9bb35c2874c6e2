// Package broker is the MQTT broker that a robot runs when its team has none.
//
//	b, err := broker.Start(broker.Options{Listen: "127.0.0.1:0"})
//	...
//	defer b.Close()
//	fmt.Println(b.URL())
//
// It is mochi-mqtt, held to the memory of [Options.Footprint]. Mochi speaks the
// protocol and indexes subscriptions. Delivery is ours, because mochi bounds its
// queues by count, copies a message for each subscriber, and lets one that has
// stopped reading block the publisher. Here a message is held once, and its
// bytes are reserved before they are read. When room runs out publishers wait,
// and a client that has held room for over a second is disconnected.
//
// Sessions end with their connection, so nothing would ever be sent twice:
// subscriptions are granted QoS 0. Clients of MQTT 5 are served, without shared
// subscriptions, delayed wills or the forwarding of properties.
package broker
