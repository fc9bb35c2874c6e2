// This teammate asks a Cairn robot the way and prints the waypoints.
//
//	go run ./examples/go tcp://127.0.0.1:1883 r1 p12 kitchen
package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"time"

	"github.com/cairn-robotics/cairn/mqtt"
)

func main() {
	log.SetFlags(0)
	if len(os.Args) != 5 {
		log.Fatal("usage: BROKER ROBOT FROM TO")
	}
	if err := ask(os.Args[1], os.Args[2], os.Args[3], os.Args[4]); err != nil {
		log.Fatal(err)
	}
}

func ask(broker, robot, from, to string) error {
	source, sourceErr := mqtt.ParseTerminal(from)
	target, targetErr := mqtt.ParseTerminal(to)
	if err := errors.Join(sourceErr, targetErr); err != nil {
		return err
	}

	ctx, cancel := context.WithTimeout(context.Background(), 10*time.Second)
	defer cancel()
	client, err := mqtt.Dial(ctx, mqtt.Options{Broker: broker})
	if err != nil {
		return err
	}
	defer client.Close()

	answer, err := client.Ask(ctx, robot, mqtt.Query{
		Sources:  []mqtt.Terminal{source},
		Targets:  []mqtt.Terminal{target},
		MaxBytes: 200,
	})
	if err != nil {
		return err
	}
	trip, found := answer.Trip(0, 0)
	if !found {
		return errors.New("the reply has no route")
	}
	for step, pos := range trip.Points {
		fmt.Printf("at %.2f,%.2f after %.2f m\n", pos.X, pos.Y, trip.Costs[step])
	}
	if trip.Heading != nil {
		fmt.Printf("then face %g degrees\n", *trip.Heading)
	}
	return nil
}
