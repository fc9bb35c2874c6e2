package agent

import (
	"context"

	"github.com/cairn-robotics/cairn/graphstore"
)

type pruner struct{ failedAt int }

func (w *writer) pruneIfDue(context.Context) {}
func (w *writer) used([]graphstore.ID)       {}
