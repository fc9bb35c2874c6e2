package broker

import (
	"crypto/tls"
	"errors"
	"fmt"
	"strings"
	"time"

	mochi "github.com/mochi-mqtt/server/v2"
	"github.com/mochi-mqtt/server/v2/packets"
)

// logIn admits a client, or returns the code to refuse it with and the cause.
func (b *Broker) logIn(c *client, cl *mochi.Client, connect packets.ConnectParams) (packets.Code, error) {
	var err error
	if c.user, err = b.identify(c, connect); err != nil {
		return packets.ErrBadUsernameOrPassword, err
	}
	if connect.WillFlag {
		if err := checkTopic(c.user, connect.WillTopic); err != nil {
			return packets.ErrBadUsernameOrPassword, fmt.Errorf("its last will: %w", err)
		}
	}
	c.v5 = cl.Properties.ProtocolVersion == 5
	keepAlive := time.Duration(connect.Keepalive) * time.Second
	c.silence = keepAlive * 3 / 2 // as the standard has it
	// Each user has client ids of its own, so none can take over another's.
	session := fmt.Sprintf("%t/%s/%s", c.local, c.user, cl.ID)
	if err := b.register(c, session); err != nil {
		return packets.ErrServerUnavailable, err
	}
	if connect.WillFlag {
		c.will = &message{topic: connect.WillTopic, payload: connect.WillPayload, retain: connect.WillRetain}
	}
	// Mochi is to keep neither the session nor the will.
	cl.ID = session
	cl.Properties.Clean = true
	cl.Properties.Will = mochi.Will{}
	c.login.Stop()
	return packets.CodeSuccess, nil
}

// identify returns the user's name, or nothing for a client with every right.
func (b *Broker) identify(c *client, connect packets.ConnectParams) (string, error) {
	if c.local || !b.options.hasCredentials() {
		return "", nil
	}
	if secure, ok := c.Conn.(*tls.Conn); ok {
		if chains := secure.ConnectionState().VerifiedChains; len(chains) > 0 {
			name := chains[0][0].Subject.CommonName
			if err := checkUser(name); err != nil {
				return "", fmt.Errorf("its certificate's common name: %w", err)
			}
			return name, nil
		}
	}
	name := string(connect.Username)
	hash, known := b.passwords[name]
	switch {
	case name == "":
		return "", errors.New("it gave no user name")
	case !known:
		return "", errors.New("its user is unknown") // unnamed: it may be a misplaced password
	case !hash.matches(string(connect.Password)):
		return "", fmt.Errorf("wrong password for user %q", name)
	}
	return name, nil
}

func checkTopic(user, topic string) error {
	switch {
	case len(topic) > maxTopic:
		return fmt.Errorf("the topic has %d bytes, and the limit is %d", len(topic), maxTopic)
	case strings.ContainsAny(topic, "+#") || !mayWrite(user, topic):
		return fmt.Errorf("it may not publish to %q", topic)
	}
	return nil
}

// register first sees off a connection with the same session, so that the old
// will never follows the new connection's first message.
func (b *Broker) register(c *client, session string) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	for old := b.sessions[session]; old != nil; old = b.sessions[session] {
		b.mu.Unlock()
		old.abort(errTakenOver)
		<-old.gone
		b.mu.Lock()
	}
	if !c.local {
		if b.remote == b.options.MaxClients {
			return fmt.Errorf("it would be client %d, and the limit is %d", b.remote+1, b.options.MaxClients)
		}
		b.remote++
	}
	c.session = session
	b.sessions[session] = c
	return nil
}

// forget publishes a departed client's will and frees its session.
func (b *Broker) forget(c *client) {
	if c.will != nil && b.ctx.Err() == nil {
		if m, err := b.reserve(b.ctx, c.will.size()); err == nil {
			m.topic = c.will.topic
			m.payload = c.will.payload
			b.publish(c, m, c.will.retain)
			b.release(m)
		}
	}
	if cl, ok := b.server.Clients.Get(c.session); ok { // mochi left early
		b.server.UnsubscribeClient(cl)
		b.server.Clients.Delete(c.session)
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	delete(b.clients, c)
	delete(b.sessions, c.session)
	if c.session != "" && !c.local {
		b.remote--
	}
}
