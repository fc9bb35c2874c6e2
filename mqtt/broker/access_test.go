package broker_test

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/mochi-mqtt/server/v2/packets"

	"github.com/cairn-robotics/cairn/mqtt/broker"
)

func TestLogin_RefusedAndNeverLogged(t *testing.T) {
	b, log := start(t, broker.Options{PasswordFile: passwordFile(t, "r2")})
	wrong, swapped := as("r2"), as("secret-r2")
	wrong.Password = []byte("secret-guess")
	for cause, params := range map[string]packets.ConnectParams{
		"no user name":    anyone,
		"wrong password":  wrong,
		"user is unknown": swapped,
		"its last will":   withWill(as("r2"), team+"r1/status", "lost"),
	} {
		if code := dial(t, b).login(params); code != notAuthorized {
			t.Errorf("%s: code %d", cause, code)
		}
		log.Await(t, cause)
	}
	twice := dial(t, b).join(withWill(as("r2"), team+"r2/status", "lost"))
	twice.send(connectPacket(as("r2"), 4))
	twice.expectDisconnect()
	must(t, b.Close())
	if strings.Contains(log.String(), "secret") {
		t.Errorf("a password is in the log:\n%s", log)
	}
}

func TestACL_Publish(t *testing.T) {
	b, log := start(t, broker.Options{PasswordFile: passwordFile(t, "r1", "r2")})
	robot := local(t, b).listen("#")
	for _, topic := range []string{
		"r1/update", "r1/pin", "r1/pose", "r1/status", "r1/ack", "r1/query/r3", "r3/reply/r1", "r1/query/r2/x", "../x",
	} {
		teammate := dial(t, b).join(as("r2"))
		teammate.send(publishPacket(team+topic, "refused", 0, true))
		teammate.send(publishPacket(team+topic, "refused", 1, true))
		teammate.expectDisconnect()
		log.Await(t, team+topic)
	}
	for user, topics := range map[string][]string{
		"r2": {"r1/query/r2", "all/query/r2", "r1/reply/r2", "r2/status"},
		"r1": {"r1/update", "r1/pose", "r1/pin"},
	} {
		p := dial(t, b).join(as(user))
		for _, topic := range topics {
			p.send(publishPacket(team+topic, "allowed", 0, false))
			robot.expect(team+topic, "allowed")
		}
	}
}

func TestACL_Subscribe(t *testing.T) {
	b, _ := start(t, broker.Options{PasswordFile: passwordFile(t, "r2")})
	robot, teammate := local(t, b), dial(t, b).join(as("r2"))
	for _, filter := range []string{"r1/update", "r1/query/+", "r3/reply/#"} {
		if teammate.subscribe(team+filter) != refusedFilter {
			t.Errorf("%s was granted", filter)
		}
	}
	robot.publish(team+"r1/update", "retained, and private", true)
	teammate.listen("#")
	for _, topic := range []string{"r1/update", "r1/pose", "r1/ack", "r1/query/r3", "r3/reply/r1"} {
		robot.publish(team+topic, "private", false)
	}
	for _, topic := range []string{"r2/reply/r1", "r1/status", "all/query/r1"} {
		robot.publish(team+topic, "public", false)
		teammate.expect(team+topic, "public")
	}
}

func TestClientID_BelongsToItsUser(t *testing.T) {
	b, _ := start(t, broker.Options{PasswordFile: passwordFile(t, "r1", "r2")})
	robot, mapper := local(t, b), dial(t, b).join(as("r1"))
	sameID := as("r2")
	sameID.ClientIdentifier = "r1"
	dial(t, b).join(sameID)
	robot.publish(team+"r1/status", "still here", false)
	mapper.publish(team+"r1/pose", "still here", false)
}

// issue makes a certificate, which signs itself if there is no authority.
func issue(t *testing.T, name string, authority *tls.Certificate) (c tls.Certificate, certFile, keyFile string) {
	t.Helper()
	public, key, err := ed25519.GenerateKey(nil)
	must(t, err)
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: name}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
		NotAfter: time.Now().Add(time.Hour), IsCA: authority == nil, BasicConstraintsValid: true,
	}
	if authority == nil {
		authority = &tls.Certificate{Leaf: template, PrivateKey: key}
	}
	certDER, err := x509.CreateCertificate(rand.Reader, template, authority.Leaf, public, authority.PrivateKey)
	must(t, err)
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	must(t, err)
	certFile, keyFile = filepath.Join(t.TempDir(), "crt"), filepath.Join(t.TempDir(), "key")
	must(t, os.WriteFile(certFile, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certDER}), 0o600))
	must(t, os.WriteFile(keyFile, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER}), 0o600))
	c, err = tls.LoadX509KeyPair(certFile, keyFile)
	must(t, err)
	return c, certFile, keyFile
}

func TestTLS(t *testing.T) {
	authority, caFile, _ := issue(t, "fleet", nil)
	_, certFile, keyFile := issue(t, "r1", &authority)
	teammate, _, _ := issue(t, "r2", &authority)
	wildcard, _, _ := issue(t, "+", &authority)
	otherAuthority, _, _ := issue(t, "fleet", nil)
	stranger, _, _ := issue(t, "r2", &otherAuthority)
	roots := x509.NewCertPool()
	roots.AddCert(authority.Leaf)
	secure := func(b *broker.Broker, certificates ...tls.Certificate) *peer {
		config := &tls.Config{RootCAs: roots, ServerName: "127.0.0.1", Certificates: certificates}
		return newPeer(t, tls.Client(dial(t, b).Conn, config))
	}

	options := broker.Options{CertFile: certFile, KeyFile: keyFile, ClientCAFile: caFile}
	b, log := start(t, options)
	if !strings.HasPrefix(b.URL(), "tls://127.0.0.1:") {
		t.Errorf("URL is %s", b.URL())
	}
	robot := local(t, b).listen("#")
	p := secure(b, teammate).join(as("r1")) // the certificate decides, not the user name
	p.send(publishPacket(team+"r1/update", "refused", 0, false))
	p.send(publishPacket(team+"r1/query/r2", "allowed", 0, false))
	robot.expect(team+"r1/query/r2", "allowed")
	if code := secure(b, wildcard).login(anyone); code != notAuthorized {
		t.Errorf("the common name + got code %d", code)
	}
	for cause, p := range map[string]*peer{
		"didn't provide a certificate": secure(b),
		"unknown authority":            secure(b, stranger),
		"not look like a TLS":          dial(t, b),
	} {
		_, _ = p.Write(connectPacket(anyone, 4))
		p.expectDisconnect()
		log.Await(t, cause)
	}

	options.PasswordFile = passwordFile(t, "r3")
	b, _ = start(t, options)
	secure(b, teammate).join(anyone)
	secure(b).join(as("r3"))
	if code := secure(b).login(anyone); code != notAuthorized {
		t.Errorf("no credential got code %d", code)
	}
}
