package greedy

import (
	"context"
	"errors"

	"github.com/cairn-robotics/cairn/graphstore"
)

type waypointState struct{}

func (w *waypointState) compress(context.Context, *graphstore.Snapshot, Request) (*Map, error) {
	return nil, errors.ErrUnsupported
}

func (w *waypointState) release() {}

func waypointFootprint(*graphstore.Snapshot, Request) (working, shared int64) { return 0, 0 }
