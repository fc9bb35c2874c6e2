// Package task holds the types that package greedy shares with its compression algorithms. A [Task] is what an
// algorithm is asked for, and a [Map] is what it returns. They mirror greedy.Request and greedy.Map, which explain
// the fields. An algorithm may assume that its task is valid.
package task

import (
	"errors"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/internal/way"
)

// The errors that package greedy exports.
var (
	ErrBadRequest = errors.New("bad request")
	ErrNoRoute    = errors.New("no route joins any source to any target")
)

// MaxTerminals limits the sources of a Task, and its targets.
const MaxTerminals = 128

// Task asks for the ways from every source to every target.
type Task struct {
	Sources, Targets   []graphstore.Index
	MaxNodes, MaxBytes int
	Sight              float64
	Ground             way.Ground
	Size               func(*Map) int
}

// Map is a compressed map.
type Map struct {
	Nodes    []graphstore.Node
	Edges    []Edge
	Unrouted [][2]int
}

// Edge joins the nodes at two positions in Map.Nodes.
type Edge struct {
	A, B int
	Cost graphstore.Cost
}

// Fits reports whether m is within both budgets.
func (t Task) Fits(m *Map) bool {
	if t.MaxNodes != 0 && len(m.Nodes) > t.MaxNodes {
		return false
	}
	return t.MaxBytes == 0 || t.Size(m) <= t.MaxBytes
}

// BudgetError says that even the smallest map that an algorithm can make is over the budget.
type BudgetError struct{ Smallest *Map }

func (BudgetError) Error() string { return "the budget is too small" }
