package mqtt_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"

	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/mqtt"
)

func TestAskAll_DoesNotWaitForAStaleStatus(t *testing.T) {
	address := testenv.FreeAddress(t)
	testenv.Broker(t, address)
	ghost := paho.NewClient(paho.NewClientOptions().AddBroker("tcp://" + address))
	ghost.Connect().Wait()
	ghost.Publish("cairn/v1/default/r9/status", 1, true, `{"state": "online"}`).Wait()
	ghost.Disconnect(100)
	client, err := mqtt.Dial(t.Context(), mqtt.Options{Broker: address})
	if err != nil {
		t.Fatal(err)
	}
	defer client.Close()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	for range 2 {
		_, silent, err := client.AskAll(ctx, mqtt.Query{Survey: true})
		if err != nil || ctx.Err() != nil || !strings.Contains(fmt.Sprint(silent["r9"]), "stale") {
			t.Fatalf("got %v, %v", silent, err)
		}
	}
	_, err = client.Ask(ctx, "R9", mqtt.Query{Survey: true})
	if !strings.Contains(fmt.Sprint(err), `did you mean "r9"?`) {
		t.Errorf("a mistyped robot gives %v", err)
	}
}

func TestDial_AsksTheSystemForLocalNames(t *testing.T) {
	address, dir := testenv.FreeAddress(t), t.TempDir()
	testenv.Broker(t, address)
	const script = "#!/bin/sh\n[ $2 = r1.local ] && echo 127.0.0.1 r1.local\n"
	if err := os.WriteFile(filepath.Join(dir, "getent"), []byte(script), 0o700); err != nil {
		t.Fatal(err)
	}
	t.Setenv("PATH", dir)
	client, err := mqtt.Dial(t.Context(), mqtt.Options{Broker: strings.Replace(address, "127.0.0.1", "r1.local", 1)})
	if err != nil {
		t.Fatal(err)
	}
	client.Close()
	if err := (mqtt.Options{Broker: "tcp://127.0.0.1:", Name: "a"}).Validate(); err == nil {
		t.Error("an empty port was taken")
	}
}
