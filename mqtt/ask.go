package mqtt

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
)

// Answer is a reply as it arrived.
type Answer struct {
	*Reply
	Payload []byte
}

// Ask sends a query to one robot, under an id of the client's, and waits for
// the reply. If the robot refuses, both the answer and its *Error are returned.
// If it is silent, the error wraps ErrUnknownRobot, ErrOffline, ErrTimeout or
// ErrDisconnected; the first two do not wait for ctx to end.
func (c *Client) Ask(ctx context.Context, robot string, q Query) (Answer, error) {
	if err := CheckName(robot); err != nil {
		return Answer{}, err
	}
	k, payload, err := c.beginQuery(q)
	if err != nil {
		return Answer{}, err
	}
	defer c.finish(k)
	answer, err := c.awaitReply(ctx, k, robot, payload, path{})
	if err != nil {
		return Answer{}, err
	}
	return answer, answer.Err()
}

// AskAll sends a query to the whole team at once, and waits until every robot
// that is online has answered or ctx ends. It returns the answers, refusals
// too, in order of robot, and for each other robot of the team why it has none.
func (c *Client) AskAll(ctx context.Context, q Query) (answers []Answer, silent map[string]error, err error) {
	k, payload, err := c.beginQuery(q)
	if err != nil {
		return nil, nil, err
	}
	defer c.finish(k)
	team, err := c.Team(ctx)
	if err != nil {
		return nil, nil, err
	}
	sentOn := make(map[string]path)
	for _, status := range team {
		_, sentOn[status.Robot], _ = c.look(k, status.Robot)
	}
	l, err := c.current()
	if err != nil {
		return nil, nil, err
	}
	err = l.publish(ctx, c.o.topic(All, KindQuery, c.o.Name), payload)
	if err != nil {
		return nil, nil, err
	}
	causes := make([]error, len(team))
	var waiting sync.WaitGroup
	for n, status := range team {
		if status.State == Online {
			waiting.Go(func() {
				causes[n] = c.awaitUnlessStale(ctx, k, status.Robot, payload, sentOn[status.Robot])
			})
		} else {
			_, causes[n] = c.lastLook(context.WithoutCancel(ctx), k, status.Robot)
		}
	}
	waiting.Wait()
	silent = make(map[string]error)
	for n, status := range team {
		silent[status.Robot] = causes[n]
	}
	if errors.Is(ctx.Err(), context.Canceled) {
		return nil, nil, ctx.Err()
	}
	c.finish(k) // Nothing writes to k.answers after this.
	for _, robot := range slices.Sorted(maps.Keys(k.answers)) {
		answer, err := readAnswer(robot, k.answers[robot])
		if err != nil {
			silent[robot] = err
			continue
		}
		answers = append(answers, answer)
		delete(silent, robot)
	}
	return answers, silent, nil
}

func (c *Client) beginQuery(q Query) (*call, []byte, error) {
	q.ID = c.newID()
	payload := q.Encode(MessagePack)
	if _, err := DecodeQuery(payload); err != nil {
		return nil, nil, err
	}
	return c.begin(replyKey(q.ID)), payload, nil
}

func (c *Client) awaitReply(ctx context.Context, k *call, robot string, query []byte, sentOn path) (Answer, error) {
	send := func(l *link) error { return l.publish(ctx, c.o.topic(robot, KindQuery, c.o.Name), query) }
	payload, err := c.await(ctx, k, exchange{robot: robot, sentOn: sentOn, send: send})
	if err != nil {
		return Answer{}, err
	}
	return readAnswer(robot, payload)
}

func readAnswer(robot string, payload []byte) (Answer, error) {
	reply, err := DecodeReply(payload)
	if err != nil {
		return Answer{}, fmt.Errorf("the reply of %s: %w", robot, err)
	}
	reply.Robot = robot // the broker vouches for the topic, not for the payload
	return Answer{reply, payload}, nil
}
