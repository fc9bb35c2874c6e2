package rosbridge

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
)

// Call calls a service and decodes its response. It takes a connection of its
// own, since by default rosbridge reads nothing more from one whose call is running.
// A service that is not there may never answer, so ctx should have a deadline.
func (r Robot) Call(ctx context.Context, service, serviceType string, request, response any) error {
	conn, err := Dial(ctx, r.URL)
	if err != nil {
		return err
	}
	defer conn.Close()
	call := Op{"op": "call_service", "service": r.Name(service), "type": serviceType, "args": request}
	if err := conn.Send(ctx, call); err != nil {
		return err
	}
	for {
		m, err := conn.Read(ctx, SmallMessage)
		if err != nil && !errors.Is(err, ErrMalformed) {
			return err
		}
		if m.Op != "service_response" {
			continue
		}
		var body struct {
			Result bool            `json:"result"`
			Values json.RawMessage `json:"values"`
		}
		if err := m.Decode(&body); err != nil {
			return err
		}
		if !body.Result {
			return fmt.Errorf("%s failed: %.300s", r.Name(service), body.Values)
		}
		return json.Unmarshal(body.Values, response)
	}
}
