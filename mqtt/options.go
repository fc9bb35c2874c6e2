package mqtt

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/url"
	"os"
	"strconv"
	"strings"
	"time"
)

// Password is a string that formats and logs as stars.
type Password string

// Format implements fmt.Formatter.
func (Password) Format(f fmt.State, _ rune) { fmt.Fprint(f, "***") }

// MarshalText hides the password from structured logs.
func (Password) MarshalText() ([]byte, error) { return []byte("***"), nil }

// Options say how to reach a broker, and as whom.
type Options struct {
	Broker string // tcp://host:1883 or tls://host:8883; also mqtt, mqtts and ssl, or just a host
	Team   string // empty means DefaultTeam

	// Name is the robot's or the asker's. A Client without one takes Username or
	// the name in its certificate, or makes one up.
	Name string

	Username string
	Password Password
	TLS      *tls.Config // nil trusts the system's authorities
	Logger   *slog.Logger

	// Dial, if set, opens connections in place of Broker and TLS, as to a broker in this process.
	Dial func(context.Context) (net.Conn, error)

	// KeepAlive is how long the link may be idle before it is probed, in whole
	// seconds. After twice that without a byte it is dialled again. 0 means 4 s.
	KeepAlive time.Duration

	// MaxUpdateBytes lowers MaxMessageBytes for the updates that a Session accepts.
	MaxUpdateBytes int

	// MaxBacklogBytes limits what a Session holds for a slow link. 0 means MaxMessageBytes.
	MaxBacklogBytes int
}

const defaultKeepAlive = 4 * time.Second

// Validate names the first faulty field.
func (o Options) Validate() error {
	if _, _, err := o.address(); err != nil && o.Dial == nil {
		return fmt.Errorf("broker: %w", err)
	}
	if err := checkLevel(cmp.Or(o.Team, DefaultTeam)); err != nil {
		return fmt.Errorf("team: %w", err)
	}
	if o.Password != "" && o.Username == "" {
		return errors.New("a password needs a username")
	}
	if o.KeepAlive != 0 && (o.KeepAlive < time.Second || o.KeepAlive > time.Hour) {
		return fmt.Errorf("a keep-alive of %v is outside 1s to 1h", o.KeepAlive)
	}
	return CheckName(o.Name)
}

func (o Options) withDefaults() Options {
	o.Team = cmp.Or(o.Team, DefaultTeam)
	o.Logger = cmp.Or(o.Logger, slog.New(slog.DiscardHandler))
	o.KeepAlive = cmp.Or(o.KeepAlive, defaultKeepAlive)
	o.MaxUpdateBytes = min(cmp.Or(o.MaxUpdateBytes, MaxMessageBytes), MaxMessageBytes)
	o.MaxBacklogBytes = cmp.Or(o.MaxBacklogBytes, MaxMessageBytes)
	return o
}

// commonName returns the name in the client's certificate, if it has one that suits a topic.
func (o Options) commonName() string {
	if o.TLS == nil || len(o.TLS.Certificates) == 0 {
		return ""
	}
	leaf := o.TLS.Certificates[0].Leaf
	if leaf == nil || CheckName(leaf.Subject.CommonName) != nil {
		return ""
	}
	return leaf.Subject.CommonName
}

func (o Options) topic(owner string, kind Kind, peer string) string {
	return topic{o.Team, owner, kind, peer}.String()
}

// address returns the broker's host and port, and whether it speaks TLS.
func (o Options) address() (address string, secure bool, err error) {
	text := o.Broker
	if strings.Contains(text, "@") {
		return "", false, errors.New("give the username and the password apart from the URL, which is logged")
	}
	if !strings.Contains(text, "://") {
		text = "tcp://" + text
	}
	u, err := url.Parse(text)
	if err != nil || u.Hostname() == "" || !validPort(u) {
		return "", false, fmt.Errorf("%.100q is not a URL such as tcp://host:1883", o.Broker)
	}
	switch u.Scheme {
	case "tls", "ssl", "mqtts":
		return net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), "8883")), true, nil
	case "tcp", "mqtt":
		if o.TLS != nil {
			return "", false, fmt.Errorf("%.100q is not encrypted although TLS is set up; use tls://", o.Broker)
		}
		return net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), "1883")), false, nil
	}
	return "", false, fmt.Errorf("the scheme %.20q is not tcp or tls", u.Scheme)
}

func validPort(u *url.URL) bool {
	if u.Port() == "" {
		return !strings.HasSuffix(u.Host, ":")
	}
	port, err := strconv.ParseUint(u.Port(), 10, 16)
	return err == nil && port > 0
}

// LoadTLS builds a client's TLS settings from PEM files: the authorities to
// trust in place of the system's, and a certificate with its key. Each may be
// empty; if all are, it returns nil.
func LoadTLS(caFile, certFile, keyFile string) (*tls.Config, error) {
	if caFile == "" && certFile == "" && keyFile == "" {
		return nil, nil
	}
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if caFile != "" {
		text, err := os.ReadFile(caFile)
		if err != nil {
			return nil, fmt.Errorf("reading the certificate authority: %w", err)
		}
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM(text) {
			return nil, fmt.Errorf("%s holds no PEM certificate", caFile)
		}
	}
	if (certFile == "") != (keyFile == "") {
		return nil, errors.New("a client certificate and its key need each other")
	}
	if certFile != "" {
		pair, err := tls.LoadX509KeyPair(certFile, keyFile)
		if err != nil {
			return nil, fmt.Errorf("reading the client certificate %s and its key %s: %w", certFile, keyFile, err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return config, nil
}
