package agent

import (
	"bytes"
	"cmp"
	"fmt"
	"log/slog"
	"os"
	"time"

	"github.com/cairn-robotics/cairn/internal/textfile"
	"github.com/cairn-robotics/cairn/mqtt"
	"github.com/cairn-robotics/cairn/mqtt/broker"
)

const maxPasswordFileBytes = 4096

// Connection is the part of a Config that says how to reach a team's broker.
type Connection struct {
	Broker       string `toml:"broker" env:"CAIRN_BROKER" placeholder:"URL" help:"The broker, as tcp://host:1883 or tls://host:8883."`
	Team         string `toml:"team" env:"CAIRN_TEAM" placeholder:"NAME" help:"The team whose topics to use (default: default)."`
	Username     string `toml:"username" env:"CAIRN_USERNAME" placeholder:"NAME" help:"Log in as this user."`
	PasswordFile string `toml:"password_file" env:"CAIRN_PASSWORD_FILE" placeholder:"FILE" help:"Log in with the password on this file's first line."`
	CAFile       string `toml:"ca_file" env:"CAIRN_CA_FILE" placeholder:"FILE" help:"Trust this authority, and not the system's."`
	CertFile     string `toml:"cert_file" env:"CAIRN_CERT_FILE" placeholder:"FILE" help:"Show this client certificate."`
	KeyFile      string `toml:"key_file" env:"CAIRN_KEY_FILE" placeholder:"FILE" help:"The key of the client certificate."`

	KeepAlive Duration `toml:"keep_alive" env:"CAIRN_KEEP_ALIVE" placeholder:"TIME" help:"Probe an idle link this often, and redial after twice as long (default: 4s)."`
}

// Options reads the credentials, and returns what mqtt.Dial needs to connect
// under a name. Without a Broker, that is the default address on this machine.
func (c Connection) Options(name string, log *slog.Logger) (mqtt.Options, error) {
	o := mqtt.Options{
		Broker:    cmp.Or(c.Broker, "tcp://"+broker.DefaultListen),
		Team:      c.Team,
		Name:      name,
		Username:  c.Username,
		Logger:    log,
		KeepAlive: time.Duration(c.KeepAlive),
	}
	if c.PasswordFile != "" {
		text, err := textfile.Read(c.PasswordFile, maxPasswordFileBytes)
		if err != nil {
			return o, fault("password_file", err)
		}
		line, _, _ := bytes.Cut(text, []byte("\n"))
		o.Password = mqtt.Password(bytes.TrimSuffix(line, []byte("\r")))
		o.Username = cmp.Or(o.Username, name)
	}
	var err error
	if o.TLS, err = mqtt.LoadTLS(c.CAFile, c.CertFile, c.KeyFile); err != nil {
		return o, fmt.Errorf("ca_file, cert_file or key_file: %w", err)
	}
	return o, nil
}

// Listener is the part of a Config about the embedded broker, which serves
// when there is no Connection.Broker.
type Listener struct {
	Listen               string `toml:"listen" env:"CAIRN_LISTEN" placeholder:"ADDR" help:"Serve at this address (default: 127.0.0.1:1883)."`
	ListenPasswordFile   string `toml:"listen_password_file" env:"CAIRN_LISTEN_PASSWORD_FILE" placeholder:"FILE" help:"Admit the users in this file; see cairn passwd."`
	ListenCertFile       string `toml:"listen_cert_file" env:"CAIRN_LISTEN_CERT_FILE" placeholder:"FILE" help:"Serve TLS with this certificate."`
	ListenKeyFile        string `toml:"listen_key_file" env:"CAIRN_LISTEN_KEY_FILE" placeholder:"FILE" help:"The key of that certificate."`
	ListenClientCAFile   string `toml:"listen_client_ca_file" env:"CAIRN_LISTEN_CLIENT_CA_FILE" placeholder:"FILE" help:"Admit clients whose certificate this authority signed."`
	ListenAllowAnonymous bool   `toml:"listen_allow_anonymous" env:"CAIRN_LISTEN_ALLOW_ANONYMOUS" help:"Serve beyond loopback without credentials."`
	ListenMaxClients     int    `toml:"listen_max_clients" env:"CAIRN_LISTEN_MAX_CLIENTS" placeholder:"N" help:"Clients connected at once (default: 64)."`
}

func (l Listener) brokerOptions() broker.Options {
	return broker.Options{
		Listen: l.Listen, PasswordFile: l.ListenPasswordFile,
		CertFile: l.ListenCertFile, KeyFile: l.ListenKeyFile, ClientCAFile: l.ListenClientCAFile,
		AllowAnonymous: l.ListenAllowAnonymous, MaxClients: l.ListenMaxClients,
	}
}

func (l Listener) maxClients() int { return cmp.Or(l.ListenMaxClients, broker.DefaultMaxClients) }

// checkListenFiles returns an error unless the embedded broker's files can be opened.
func (l Listener) checkListenFiles() error {
	for _, setting := range []struct{ key, path string }{
		{"listen_password_file", l.ListenPasswordFile}, {"listen_cert_file", l.ListenCertFile},
		{"listen_key_file", l.ListenKeyFile}, {"listen_client_ca_file", l.ListenClientCAFile},
	} {
		if setting.path == "" {
			continue
		}
		file, err := os.Open(setting.path)
		if err != nil {
			return fault(setting.key, err)
		}
		_ = file.Close()
	}
	return nil
}
