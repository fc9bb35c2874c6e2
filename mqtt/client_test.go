package mqtt_test

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cairn-robotics/cairn/mqtt"
)

func TestClient_TellsWhyThereIsNoAnswer(t *testing.T) {
	t.Parallel()
	broker := anyBroker(t)
	online(t, mqtt.Options{Broker: broker, Name: "gone"}, oblige).Close()
	online(t, mqtt.Options{Broker: broker, Name: "mute"}, ignore)
	online(t, mqtt.Options{Broker: broker, Name: "elsewhere", Team: "blue"}, oblige)
	online(t, mqtt.Options{Broker: broker, Name: "busy"}, func(s *mqtt.Session, m mqtt.Message) {
		s.Refuse(m, mqtt.Errorf(mqtt.Busy, "later"))
	})
	c := dial(t, mqtt.Options{Broker: broker})
	awaitStatus(t, c, "mute", inState(mqtt.Online))

	var all sync.WaitGroup
	for robot, want := range map[string]error{"gone": mqtt.ErrOffline, "elsewhere": mqtt.ErrUnknownRobot} {
		all.Go(func() {
			ctx := patient(t)
			if _, err := c.Ask(ctx, robot, shortQuery); !errors.Is(err, want) || ctx.Err() != nil {
				t.Errorf("%s: %v", robot, err)
			}
		})
	}
	brief, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	_, err := c.Ask(brief, "mute", shortQuery)
	if !errors.Is(err, mqtt.ErrTimeout) || !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("mute: %v", err)
	}
	if answer, err := c.Ask(patient(t), "busy", shortQuery); codeOf(err) != mqtt.Busy || answer.Frame != "map" {
		t.Errorf("busy: %+v, %v", answer.Reply, err)
	}
	if _, err := c.SendUpdate(patient(t), "busy", &sampleUpdate); codeOf(err) != mqtt.Busy {
		t.Errorf("an update to busy: %v", err)
	}
	if _, err := c.Pin(patient(t), "busy", samplePin); codeOf(err) != mqtt.Busy {
		t.Errorf("a pin to busy: %v", err)
	}
	if _, err := c.Ask(patient(t), "a/#", shortQuery); err == nil || !strings.Contains(err.Error(), "use letters") {
		t.Errorf("a name with a wildcard: %v", err)
	}
	all.Wait()
}

func TestClient_AskAll(t *testing.T) {
	t.Parallel()
	broker := anyBroker(t)
	online(t, mqtt.Options{Broker: broker, Name: "gone"}, oblige).Close()
	online(t, mqtt.Options{Broker: broker, Name: "r2"}, oblige)
	online(t, mqtt.Options{Broker: broker, Name: "r1"}, oblige)
	c, ctx := dial(t, mqtt.Options{Broker: broker}), patient(t)
	awaitStatus(t, c, "r1", inState(mqtt.Online))
	answers, silent, err := c.AskAll(ctx, shortQuery)
	same(t, slices.Collect(maps.Keys(silent)), errors.Join(err, ctx.Err()), []string{"gone"})
	bothAnswered := len(answers) == 2 && answers[0].Robot == "r1" && answers[1].Robot == "r2"
	if !bothAnswered || !errors.Is(silent["gone"], mqtt.ErrOffline) {
		t.Errorf("got %v and %v", answers, silent)
	}

	online(t, mqtt.Options{Broker: broker, Name: "mute"}, ignore)
	awaitStatus(t, c, "mute", inState(mqtt.Online))
	brief, cancel := context.WithTimeout(t.Context(), 300*time.Millisecond)
	defer cancel()
	if _, silent, err = c.AskAll(brief, shortQuery); err != nil || !errors.Is(silent["mute"], mqtt.ErrTimeout) {
		t.Errorf("got %v, %v", silent, err)
	}
}

func TestClient_SendsAgainToARobotThatRestarts(t *testing.T) {
	t.Parallel()
	o, heard := mqtt.Options{Broker: anyBroker(t), Name: "r1"}, make(chan bool, 8)
	first := online(t, o, func(*mqtt.Session, mqtt.Message) { heard <- true })
	c, acked := dial(t, o), make(chan error) // a mapper has its robot's name
	go func() {
		_, err := c.SendUpdate(patient(t), "r1", &sampleUpdate)
		acked <- err
	}()
	<-heard
	first.Close()
	online(t, o, oblige)
	same(t, <-acked, nil, nil)
}

func TestClient_ManyAtOnce(t *testing.T) {
	t.Parallel()
	const askers, each = 50, 4
	broker := anyBroker(t)
	var answered atomic.Int64
	online(t, mqtt.Options{Broker: broker, Name: "r1"}, oblige)
	var all sync.WaitGroup
	for range askers {
		c := dial(t, mqtt.Options{Broker: broker, Name: "twin"})
		for range each {
			all.Go(func() {
				if _, err := c.Ask(patient(t), "r1", shortQuery); err == nil {
					answered.Add(1)
				}
			})
		}
	}
	all.Wait()
	same(t, answered.Load(), nil, askers*each)
}

// BenchmarkRoundTrip times a query through Mosquitto to a robot that has its reply ready.
func BenchmarkRoundTrip(b *testing.B) {
	broker := anyBroker(b)
	online(b, mqtt.Options{Broker: broker, Name: "r1"}, oblige)
	c := dial(b, mqtt.Options{Broker: broker})
	var times []time.Duration
	for b.Loop() {
		started := time.Now()
		if _, err := c.Ask(b.Context(), "r1", shortQuery); err != nil {
			b.Fatal(err)
		}
		times = append(times, time.Since(started))
	}
	slices.Sort(times)
	b.ReportMetric(float64(times[len(times)/2].Microseconds()), "median-µs")
}
