package greedy

import (
	"context"
	"errors"

	"github.com/cairn-robotics/cairn/graphstore"
)

// DLiteOptions tunes BUD and TOD. The zero value means the defaults.
type DLiteOptions struct{}

type dliteState struct{}

func (d *dliteState) compress(context.Context, *graphstore.Snapshot, Request, DLiteOptions) (*Map, error) {
	return nil, errors.ErrUnsupported
}

func (d *dliteState) release() {}

func dliteFootprint(*graphstore.Snapshot, Request) (working, shared int64) { return 0, 0 }
