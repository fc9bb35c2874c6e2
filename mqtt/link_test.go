package mqtt_test

import (
	"bytes"
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/mqtt"
	"github.com/cairn-robotics/cairn/mqtt/broker"
)

// radio is a connection that loses all that is sent on it once it has faded.
type radio struct {
	net.Conn
	faded *atomic.Bool
}

func (r radio) Write(p []byte) (int, error) {
	if r.faded.Load() {
		return len(p), nil
	}
	return r.Conn.Write(p)
}

func TestSession_StalledLink(t *testing.T) {
	t.Parallel()
	address := anyBroker(t)
	var faded atomic.Bool
	s := online(t, mqtt.Options{Name: "r1", KeepAlive: time.Second, Dial: func(context.Context) (net.Conn, error) {
		conn, err := net.Dial("tcp", address)
		return radio{conn, &faded}, err
	}}, oblige)
	c := dial(t, mqtt.Options{Broker: address})
	faded.Store(true)
	testenv.Eventually(t, "the robot notices", func() bool { return s.Err() != nil })
	awaitStatus(t, c, "r1", inState(mqtt.Lost))
	faded.Store(false)
	awaitStatus(t, c, "r1", inState(mqtt.Online))
	_, err := c.SendUpdate(patient(t), "r1", &sampleUpdate)
	same(t, err, nil, nil)
}

func TestSession_BoundsItsBacklog(t *testing.T) {
	t.Parallel()
	address := testenv.FreeAddress(t)
	var reachable atomic.Bool
	s := start(t, mqtt.Options{Name: "r1", MaxBacklogBytes: 1000, Dial: func(context.Context) (net.Conn, error) {
		if !reachable.Load() {
			return nil, net.ErrClosed
		}
		return net.Dial("tcp", address)
	}}, ignore)
	for range 50 {
		s.Reply("noisy", make([]byte, 100))
	}
	s.Reply("quiet", []byte("for the quiet one"))
	s.Reply("quiet", []byte(`{"id": "huge"}`+strings.Repeat(" ", 1000)))
	testenv.Broker(t, address)
	o := newOutsider(t, address, "quiet/reply/r1")
	reachable.Store(true)
	o.expect("for the quiet one")
	o.expect(`"id":"huge"`, "too_large")
	observer := dial(t, mqtt.Options{Broker: address})
	awaitStatus(t, observer, "r1", func(s mqtt.Status) bool { return s.Counters["unsent"] == 42 })
}

func TestSession_ErrRefused(t *testing.T) {
	t.Parallel()
	const password, wrong = "open sesame", "open barley"
	passwords, address := filepath.Join(t.TempDir(), "passwords"), testenv.FreeAddress(t)
	same(t, broker.SetPassword(passwords, "r1", password), nil, nil)
	testenv.Mosquitto(t, address, "password_file "+passwords)
	online(t, mqtt.Options{Broker: address, Name: "r1", Username: "r1", Password: password}, oblige)

	var log bytes.Buffer
	logger := slog.New(slog.NewJSONHandler(&log, nil))
	o := mqtt.Options{Broker: address, Name: "r1", Username: "r1", Password: wrong, Logger: logger}
	if _, err := mqtt.Dial(patient(t), o); !errors.Is(err, mqtt.ErrRefused) {
		t.Errorf("a client with the wrong password: %v", err)
	}
	s := start(t, o, oblige)
	testenv.Eventually(t, "the login is refused", func() bool { return errors.Is(s.Err(), mqtt.ErrRefused) })
	s.Close()
	o.Logger.Info("options", "password", o.Password, "all", fmt.Sprintf("%+v %#v", o, o))
	if !strings.Contains(log.String(), `refused the login of \"r1\"`) || strings.Contains(log.String(), wrong) {
		t.Errorf("the log is %s", &log)
	}

	// Mosquitto grants every subscription and filters later, but ours refuses.
	strict, err := broker.Start(broker.Options{Listen: "127.0.0.1:0", PasswordFile: passwords})
	same(t, err, nil, nil)
	t.Cleanup(func() { _ = strict.Close() })
	o = mqtt.Options{Broker: strict.URL(), Username: "r1", Password: password}
	if _, err := dial(t, o).Pin(patient(t), "r2", samplePin); !errors.Is(err, mqtt.ErrRefused) {
		t.Errorf("a pin to another robot: %v", err)
	}
	o.Name = "r2"
	const cause = "subscription to cairn/v1/default/r2/reply/+"
	if _, err := mqtt.Dial(patient(t), o); !errors.Is(err, mqtt.ErrRefused) || !strings.Contains(err.Error(), cause) {
		t.Errorf("a client under another's name: %v", err)
	}
}

// selfSigned writes a certificate that serves as authority, broker and client alike.
func selfSigned(t *testing.T) (certFile, keyFile string) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	same(t, err, nil, nil)
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: "certified"}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour), IsCA: true, BasicConstraintsValid: true,
	}
	write := func(kind string, der []byte, err error) string {
		path := filepath.Join(t.TempDir(), "file.pem")
		same(t, os.WriteFile(path, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}), 0o600), err, nil)
		return path
	}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	certFile = write("CERTIFICATE", der, err)
	der, err = x509.MarshalPKCS8PrivateKey(key)
	return certFile, write("PRIVATE KEY", der, err)
}

func TestSession_TLS(t *testing.T) {
	t.Parallel()
	cert, key := selfSigned(t)
	other, _ := selfSigned(t)
	address := testenv.FreeAddress(t)
	const config = "cafile %s\ncertfile %[1]s\nkeyfile %s\nrequire_certificate true\nuse_identity_as_username true"
	testenv.Mosquitto(t, address, fmt.Sprintf(config, cert, key))
	with := func(caFile, certFile, keyFile string) mqtt.Options {
		config, err := mqtt.LoadTLS(caFile, certFile, keyFile)
		same(t, err, nil, nil)
		return mqtt.Options{Broker: "tls://" + address, Name: "r1", TLS: config}
	}
	o, askers := with(cert, cert, key), make(chan string, 8)
	online(t, o, func(s *mqtt.Session, m mqtt.Message) {
		askers <- m.Asker
		oblige(s, m)
	})
	o.Name = ""
	_, err := dial(t, o).Ask(patient(t), "r1", shortQuery)
	same(t, err, nil, nil)
	same(t, <-askers, nil, "certified")

	for cause, o := range map[string]mqtt.Options{
		"unknown authority": with(other, cert, key),
		"certificate":       with(cert, "", ""),
		"expect TLS":        {Broker: address},
	} {
		if _, err := mqtt.Dial(patient(t), o); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %s", err, cause)
		}
	}
	for _, files := range [][3]string{{key, "", ""}, {"", cert, ""}, {"", other, key}, {cert + ".missing", "", ""}} {
		if _, err := mqtt.LoadTLS(files[0], files[1], files[2]); err == nil {
			t.Errorf("%q are accepted", files)
		}
	}
}

func TestOptions_Validate(t *testing.T) {
	for cause, o := range map[string]mqtt.Options{
		"not a URL":          {Name: "r1"},
		"not tcp or tls":     {Name: "r1", Broker: "http://localhost"},
		"apart from the URL": {Name: "r1", Broker: "tcp://me:secret@localhost"},
		"team":               {Name: "r1", Broker: "localhost", Team: "a+"},
		"every robot":        {Name: "all", Broker: "localhost"},
		"limits of 1 to 64":  {Name: strings.Repeat("r", 65), Broker: "localhost"},
		"needs a username":   {Name: "r1", Broker: "localhost", Password: "secret"},
	} {
		err := o.Validate()
		if err == nil || !strings.Contains(err.Error(), cause) || strings.Contains(err.Error(), "secret") {
			t.Errorf("got %v, want %s", err, cause)
		}
	}
}

func TestSession_AnswersAllOfAFlood(t *testing.T) {
	t.Parallel()
	const flood = 600 // below what Mosquitto queues for a client
	address := anyBroker(t)
	online(t, mqtt.Options{Broker: address, Name: "r1", MaxBacklogBytes: 2000}, func(s *mqtt.Session, m mqtt.Message) {
		s.Refuse(m, mqtt.Errorf(mqtt.Busy, "later"))
	})
	listener, flooder := newOutsider(t, address, "me/reply/r1"), newOutsider(t, address)
	for range flood {
		flooder.Publish("cairn/v1/default/r1/query/me", 0, false, "{}")
	}
	for range flood {
		listener.expect("busy")
	}
}
