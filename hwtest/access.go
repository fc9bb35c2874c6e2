package main

import (
	"errors"
	"os"
	"strings"

	"github.com/cairn-robotics/cairn/mqtt"
	"github.com/cairn-robotics/cairn/mqtt/broker"
)

// refusals checks that the agent says why a broker will not have it.
func refusals(s *scene) {
	b := s.absentBroker()
	b.startBuiltIn(broker.Options{PasswordFile: s.passwordFile(robot, "other")})
	p := s.join(b.address, "other")
	link := s.brokerFlag(b.address)
	right := "--password-file=" + s.upload("right", []byte(password+"\n"))
	wrong := "--password-file=" + s.upload("wrong", []byte(password+"?\n"))

	a := s.launch(s.command(link, "--username="+robot, wrong))
	a.awaitLog("refused the login", robot)
	s.check(p.status().State == "", "the robot is %s although it was refused", p.status().State)
	a.kill()
	s.start(p, link, "--username="+robot, right).kill()

	s.launch(s.command(s.brokerFlag(s.refusingBroker()))).awaitLog("refused the subscription", s.topic(""))
	for _, a := range s.agents {
		s.check(!strings.Contains(a.Log(), password), "the password is in the log")
	}
}

// credentials checks what a teammate may do on the robot's own broker.
func credentials(s *scene) {
	users, err := os.ReadFile(s.passwordFile(robot, "teammate"))
	s.must(err, "reading the password file")
	a, address := s.serveEmbedded("--listen-password-file=" + s.upload("passwd", users))
	_, err = mqtt.Dial(s.ctx, mqtt.Options{Broker: "tcp://" + address, Team: s.team})
	s.check(errors.Is(err, mqtt.ErrRefused), "a client without a login gets %v", err)

	mapper := s.join(address, robot)
	teammate := s.join(address, "teammate")
	mapper.awaitState(mqtt.Online)
	var c corridor
	mapper.update(c.extend(10))

	const removal = `{"boot": "teammate", "seq": 1, "remove_nodes": ["p5"]}`
	meddler := s.tap(address, "teammate", "teammate/reply/+")
	s.must(meddler.send(robot+"/update", []byte(removal)), "sending a teammate's update")
	a.awaitLog("may not publish", robot+"/update")
	mapper.update(c.extend(1)) // it would have been applied before this
	c.verify(teammate)
	s.check(!strings.Contains(a.Log(), password), "the password is in the log")
}
