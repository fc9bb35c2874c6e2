package mqtt

import (
	"fmt"
	"strings"
)

// Outcome is the status of a reply or an ack.
type Outcome string

// The outcomes.
const (
	OK      Outcome = "ok"
	Partial Outcome = "partial" // some pairs have no route
	Failed  Outcome = "error"
)

// Code is the part of an Error that programs act on.
type Code string

// The codes.
const (
	BadQuery        Code = "bad_query"
	UnknownTerminal Code = "unknown_terminal"
	NoRoute         Code = "no_route"
	BudgetTooSmall  Code = "budget_too_small"
	FrameMismatch   Code = "frame_mismatch"
	TooLarge        Code = "too_large"
	Busy            Code = "busy"        // worth another try
	BadUpdate       Code = "bad_update"  // also for a pin
	BadMessage      Code = "bad_message" // a reply, an ack, a status or a pose
	Internal        Code = "internal"    // the robot's own fault, such as a full disk
)

// Errorf returns an Error with a formatted message.
func Errorf(code Code, format string, args ...any) *Error {
	return &Error{Code: code, Message: fmt.Sprintf(format, args...)}
}

func (e *Error) Error() string { return string(e.Code) + ": " + e.Message }

// clipped returns e with a message that a decoder accepts.
func (e *Error) clipped() *Error {
	if e == nil {
		return nil
	}
	short := *e
	short.Message = clip(e.Message)
	return &short
}

func clip(text string) string {
	return strings.ToValidUTF8(text[:min(len(text), maxTextBytes)], "?")
}

// failure returns the error of a reply or an ack, or nil if it has not failed.
func failure(status Outcome, e *Error) error {
	if status != Failed {
		return nil
	}
	if e == nil {
		return Errorf(Internal, "the robot gave no cause")
	}
	return e
}

func (d *decoder) cause() *Error {
	e := new(Error)
	d.object(func(key string) {
		switch key {
		case "code":
			e.Code = Code(d.text(MaxNameBytes))
		case "message":
			e.Message = d.text(maxTextBytes)
		case "max_nodes":
			e.MaxNodes = d.count()
		case "max_radius":
			e.MaxRadius = d.amount()
		case "max_bytes":
			e.MaxBytes = d.count()
		}
	})
	return e
}
