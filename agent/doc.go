// Package agent runs one robot's Cairn: it keeps the map up to date and on
// disk, learns from the robot's travel, answers teammates over MQTT within a
// memory cap, and prunes the map when it outgrows its disk.
//
//	config := agent.DefaultConfig()
//	config.ID, config.Data = "r1", "/var/lib/cairn"
//	a, err := agent.Start(ctx, config, slog.Default())
//	...
//	defer a.Close()
//
// One goroutine changes the map. It takes updates, Hydra's frames, poses and
// pins in batches, and publishes each new snapshot only once it is on disk.
// Queries read the snapshot of the moment, and so never wait for it.
//
// Config.Memory caps the whole process, and Start sets Go's memory limit to
// suit. A program that does more than run one agent sets it to [NoLimit].
package agent
