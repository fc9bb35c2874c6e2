package broker

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"time"
)

// Defaults for the zero fields of [Options].
const (
	DefaultListen     = "127.0.0.1:1883"
	DefaultMaxClients = 64
	DefaultMaxPacket  = 1<<20 + 1<<10 // a mebibyte of payload and its topic
)

const (
	maxHandshakes  = 8        // connections beyond MaxClients, so that a refusal can be sent
	maxSmallPacket = 2 << 10  // any packet but a PUBLISH, and a PUBLISH's topic and properties
	maxSkipped     = 64 << 20 // an oversized PUBLISH that is read past, and not hung up on
	maxTopic       = 256      // bytes of a topic or a filter
	maxFilters     = 32       // of one client
	maxUnreleased  = 128      // QoS 2 messages that a client has begun and not finished
	maxControl     = 2 << 10  // bytes of acknowledgements waiting for one client
	spareRoom      = 1 << 18  // for other messages, while one of MaxPacket passes
	clientBytes    = 72 << 10 // stacks, buffers and subscriptions of one connection
	tlsBytes       = 40 << 10 // and its TLS records

	handshakeTimeout = 10 * time.Second
	patience         = time.Second // how long a client may hold room that others wait for
)

// ErrExposed is returned for an address beyond loopback without credentials.
var ErrExposed = errors.New("anyone on the network could read and change the map")

// Options configure a broker. The zero value lets anyone on this machine in.
type Options struct {
	Listen string // host:port; port 0 picks a free one

	// PasswordFile names a file in Mosquitto's format: see [SetPassword]. With
	// it or with ClientCAFile, each user is kept to the topics of its own name.
	PasswordFile string

	// CertFile and KeyFile, in PEM, turn TLS on.
	CertFile, KeyFile string

	// ClientCAFile admits the clients whose certificate it signed, under their
	// common name. With PasswordFile too, either credential will do.
	ClientCAFile string

	// AllowAnonymous permits an address beyond loopback without credentials.
	AllowAnonymous bool

	MaxClients int // connected at once, those of [Broker.Dial] aside
	MaxPacket  int // bytes; retained messages get a quarter of this, in all

	Logger *slog.Logger // nil logs nothing
}

func (o Options) withDefaults() Options {
	o.Listen = cmp.Or(o.Listen, DefaultListen)
	o.MaxClients = cmp.Or(o.MaxClients, DefaultMaxClients)
	o.MaxPacket = cmp.Or(o.MaxPacket, DefaultMaxPacket)
	o.Logger = cmp.Or(o.Logger, slog.New(slog.DiscardHandler))
	return o
}

// Footprint is the memory that the broker holds, in bytes, with every client
// connected and every queue full.
func (o Options) Footprint() int64 {
	o = o.withDefaults()
	perClient := int64(clientBytes)
	if o.CertFile != "" {
		perClient += tlsBytes
	}
	connections := int64(o.MaxClients + maxHandshakes)
	return o.messageRoom() + int64(o.retainedRoom()) + connections*perClient
}

func (o Options) messageRoom() int64 { return o.cost(o.MaxPacket) + spareRoom }

func (o Options) retainedRoom() int { return o.MaxPacket / 4 }

// cost is the room for a packet and for its place in every client's queue.
func (o Options) cost(size int) int64 {
	const queueEntryBytes = 16
	return int64(size) + messageBytes + queueEntryBytes*int64(o.MaxClients)
}

// Validate reports what [Start] would refuse, without listening or reading a file.
func (o Options) Validate() error {
	_, err := o.withDefaults().address()
	return err
}

// address validates the options and resolves Listen, so that what is checked is what is bound.
func (o Options) address() (*net.TCPAddr, error) {
	switch {
	case o.MaxClients < 1:
		return nil, fmt.Errorf("the limit of clients is %d, and must be at least 1", o.MaxClients)
	case o.MaxPacket < maxSmallPacket:
		return nil, fmt.Errorf("the limit of a packet is %d bytes, and must be at least %d",
			o.MaxPacket, maxSmallPacket)
	case (o.CertFile == "") != (o.KeyFile == ""):
		return nil, errors.New("TLS needs both a certificate and its key")
	case o.ClientCAFile != "" && o.CertFile == "":
		return nil, errors.New("client certificates need TLS: give the broker a certificate and its key")
	}
	address, err := net.ResolveTCPAddr("tcp", o.Listen)
	if err != nil {
		return nil, fmt.Errorf("cannot listen on %q, which should be like %s: %w", o.Listen, DefaultListen, err)
	}
	if !address.IP.IsLoopback() && !o.hasCredentials() && !o.AllowAnonymous {
		return nil, fmt.Errorf("refusing to listen on %s: %w; give the broker a password file or a client CA, "+
			"or allow anonymous clients explicitly", o.Listen, ErrExposed)
	}
	return address, nil
}

func (o Options) hasCredentials() bool { return o.PasswordFile != "" || o.ClientCAFile != "" }

// tlsConfig returns nil if TLS is off.
func (o Options) tlsConfig() (*tls.Config, error) {
	if o.CertFile == "" {
		return nil, nil
	}
	certificate, err := tls.LoadX509KeyPair(o.CertFile, o.KeyFile)
	if err != nil {
		return nil, fmt.Errorf("certificate %s with key %s: %w", o.CertFile, o.KeyFile, err)
	}
	config := &tls.Config{Certificates: []tls.Certificate{certificate}}
	if o.ClientCAFile == "" {
		return config, nil
	}
	authorities, err := os.ReadFile(o.ClientCAFile)
	if err != nil {
		return nil, fmt.Errorf("client CA: %w", err)
	}
	config.ClientCAs = x509.NewCertPool()
	if !config.ClientCAs.AppendCertsFromPEM(authorities) {
		return nil, fmt.Errorf("client CA %s holds no PEM certificate", o.ClientCAFile)
	}
	config.ClientAuth = tls.RequireAndVerifyClientCert
	if o.PasswordFile != "" {
		config.ClientAuth = tls.VerifyClientCertIfGiven
	}
	return config, nil
}
