package mqtt

import (
	"context"
	"time"
)

// repeatInterval is how long a change first waits for its ack before it is sent again.
const repeatInterval = 2 * time.Second

// SendUpdate sends an update, which needs Boot and Seq, and waits for its ack.
// Until ctx ends it waits for a robot or a broker that is away, and sends
// again. If the robot refuses, both the ack and its *Error are returned.
func (c *Client) SendUpdate(ctx context.Context, robot string, u *Update) (Ack, error) {
	if u.Boot == "" || len(u.Boot) > MaxIDBytes || u.Seq == 0 {
		return Ack{}, Errorf(BadUpdate, "an update needs a boot of 1 to %d bytes and a seq from 1 up", MaxIDBytes)
	}
	payload := u.Encode(MessagePack)
	if len(payload) > MaxMessageBytes {
		return Ack{}, tooLarge(len(payload), MaxMessageBytes)
	}
	return c.change(ctx, robot, KindUpdate, payload, Ack{Boot: u.Boot, Seq: u.Seq})
}

// Pin pins and unpins nodes, under an id of the client's. It waits as SendUpdate does.
func (c *Client) Pin(ctx context.Context, robot string, p Pin) (Ack, error) {
	p.ID = c.newID()
	return c.change(ctx, robot, KindPin, p.Encode(MessagePack), Ack{ID: p.ID})
}

func (c *Client) change(ctx context.Context, robot string, kind Kind, payload []byte, expected Ack) (Ack, error) {
	if err := CheckName(robot); err != nil {
		return Ack{}, err
	}
	k := c.begin(ackKey(robot, expected))
	defer c.finish(k)
	send := func(l *link) error {
		if err := c.followAcks(ctx, l, robot); err != nil {
			return err
		}
		return l.publish(ctx, c.o.topic(robot, kind, ""), payload)
	}
	answer, err := c.await(ctx, k, exchange{robot: robot, repeat: repeatInterval, patient: true, send: send})
	if err != nil {
		return Ack{}, err
	}
	ack, err := DecodeAck(answer)
	if err != nil {
		return Ack{}, err
	}
	return ack, ack.Err()
}

// followAcks subscribes only when needed, since a broker may keep acks from mere teammates.
func (c *Client) followAcks(ctx context.Context, l *link, robot string) error {
	c.mu.Lock()
	following := c.acks[robot] == l
	c.mu.Unlock()
	if following {
		return nil
	}
	if err := l.subscribe(ctx, map[string]byte{c.o.topic(robot, kindAck, ""): atMostOnce}); err != nil {
		return err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.acks[robot] = l
	return nil
}
