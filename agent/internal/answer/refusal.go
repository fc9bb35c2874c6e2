package answer

import (
	"context"
	"errors"
	"strings"

	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/internal/cells"
	"github.com/cairn-robotics/cairn/mqtt"
	"github.com/cairn-robotics/cairn/spanner"
)

// refusal returns the reply that tells the asker of an error.
func (j *job) refusal(err error) *mqtt.Reply {
	return &mqtt.Reply{
		ID:       j.header.ID,
		Robot:    j.header.Robot,
		Status:   mqtt.Failed,
		Frame:    j.header.Frame,
		Revision: j.header.Revision,
		Error:    causeOf(err),
	}
}

// causeOf puts an error in the protocol's terms.
func causeOf(err error) *mqtt.Error {
	if known, ok := errors.AsType[*mqtt.Error](err); ok {
		return known
	}
	text := err.Error()
	if needed, ok := errors.AsType[*greedy.BudgetError](err); ok {
		return &mqtt.Error{Code: mqtt.BudgetTooSmall, Message: text, MaxNodes: needed.Nodes, MaxBytes: needed.Bytes}
	}
	switch {
	case errors.Is(err, greedy.ErrUnknownTerminal):
		repeatsTheCode := greedy.ErrUnknownTerminal.Error() + ": "
		return &mqtt.Error{Code: mqtt.UnknownTerminal, Message: strings.Replace(text, repeatsTheCode, "", 1)}
	case errors.Is(err, greedy.ErrNoRoute):
		return &mqtt.Error{Code: mqtt.NoRoute, Message: text}
	case outOfMemory(err):
		return mqtt.Errorf(mqtt.TooLarge,
			"the routes pass more places than the robot's memory holds; ask for fewer at a time")
	case errors.Is(err, spanner.ErrTooLong):
		return &mqtt.Error{Code: mqtt.TooLarge, Message: text}
	case errors.Is(err, greedy.ErrBadRequest):
		return &mqtt.Error{Code: mqtt.BadQuery, Message: text}
	case errors.Is(err, context.DeadlineExceeded):
		return mqtt.Errorf(mqtt.Busy, "the deadline passed before the answer was ready")
	case errors.Is(err, context.Canceled):
		return mqtt.Errorf(mqtt.Busy, "the query was cancelled")
	}
	return &mqtt.Error{Code: mqtt.Internal, Message: text}
}

func outOfMemory(err error) bool { return errors.Is(err, cells.ErrTooLarge) }

func budgetTooSmall(err error) bool {
	_, is := errors.AsType[*greedy.BudgetError](err)
	return is
}
