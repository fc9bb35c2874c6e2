package main

import (
	"bytes"
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"sync"

	"github.com/eclipse/paho.mqtt.golang/packets"

	"github.com/cairn-robotics/cairn/hwtest/internal/target"
	"github.com/cairn-robotics/cairn/mqtt/broker"
)

// teamBroker is a broker on the rig, which can stop and come back empty on the same address.
type teamBroker struct {
	s       *scene
	address string
	stop    func()
}

func (s *scene) startBroker() *teamBroker {
	b := s.absentBroker()
	b.start()
	return b
}

func (s *scene) absentBroker() *teamBroker {
	free, err := target.FreeAddress()
	s.must(err, "finding a free port")
	b := &teamBroker{s: s, address: free, stop: func() {}}
	s.cleanup(func() { b.stop() })
	return b
}

func (b *teamBroker) start() {
	if b.s.Mosquitto != "" {
		b.startMosquitto()
		return
	}
	// Generous, so that it passes on what the agent must refuse.
	b.startBuiltIn(broker.Options{MaxPacket: 200 << 20})
}

func (b *teamBroker) startBuiltIn(o broker.Options) {
	o.Listen = b.address
	running, err := broker.Start(o)
	b.s.must(err, "starting the broker")
	b.stop = func() { _ = running.Close() }
}

func (b *teamBroker) startMosquitto() {
	s := b.s
	host, port, _ := net.SplitHostPort(b.address)
	me, err := user.Current()
	s.must(err, "starting Mosquitto")
	config := filepath.Join(s.rigDir(), "mosquitto.conf")
	text := fmt.Appendf(nil, "user %s\nlistener %s %s\nallow_anonymous true\nset_tcp_nodelay true\n"+
		"max_packet_size 100000000\nmax_queued_messages 100000\n", me.Username, port, host)
	s.must(os.WriteFile(config, text, 0o600), "starting Mosquitto")
	cmd := exec.Command(s.Mosquitto, "-c", config)
	s.must(cmd.Start(), "starting Mosquitto")
	b.stop = sync.OnceFunc(func() {
		_ = cmd.Process.Kill()
		_ = cmd.Wait()
	})
	s.await("Mosquitto listens", func() bool {
		conn, err := net.Dial("tcp", b.address)
		return err == nil && conn.Close() == nil
	})
}

// rigDir returns a new directory on the rig.
func (s *scene) rigDir() string {
	dir, err := os.MkdirTemp("", "hwtest")
	s.must(err, "making a directory")
	s.cleanup(func() { _ = os.RemoveAll(dir) })
	return dir
}

// password is that of every user.
const password = "hwtest-Secret"

// passwordFile writes a password file on the rig, and returns its path.
func (s *scene) passwordFile(users ...string) string {
	file := filepath.Join(s.rigDir(), "passwd")
	for _, name := range users {
		s.must(broker.SetPassword(file, name, password), "writing the password file")
	}
	return file
}

// refusingBroker lets anyone log in and nobody subscribe, and returns its address.
func (s *scene) refusingBroker() string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	s.must(err, "starting the broker")
	s.cleanup(func() { _ = listener.Close() })
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			go refuseSubscriptions(conn)
		}
	}()
	return listener.Addr().String()
}

func refuseSubscriptions(conn net.Conn) {
	defer conn.Close() //nolint:errcheck // the agent has hung up
	for {
		packet, err := packets.ReadPacket(conn)
		if err != nil {
			return
		}
		switch packet := packet.(type) {
		case *packets.ConnectPacket:
			_ = packets.NewControlPacket(packets.Connack).Write(conn)
		case *packets.SubscribePacket:
			refusal := packets.NewControlPacket(packets.Suback).(*packets.SubackPacket)
			refusal.MessageID = packet.MessageID
			refusal.ReturnCodes = bytes.Repeat([]byte{0x80}, len(packet.Topics))
			_ = refusal.Write(conn)
		}
	}
}
