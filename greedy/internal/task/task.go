// Package task is what every compression is asked for, and what it gives.
// Package greedy checks a task, and says what its fields mean.
package task

import (
	"errors"

	"github.com/cairn-robotics/cairn/graphstore"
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
	ByShape            bool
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
	return (t.MaxNodes == 0 || len(m.Nodes) <= t.MaxNodes) && (t.MaxBytes == 0 || t.Size(m) <= t.MaxBytes)
}

// BudgetError holds the smallest map that there is, which does not fit.
type BudgetError struct{ Smallest *Map }

func (BudgetError) Error() string { return "the budget is too small" }
