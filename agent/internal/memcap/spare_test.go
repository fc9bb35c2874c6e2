package memcap_test

import (
	"context"
	"errors"
	"testing"

	"github.com/cairn-robotics/cairn/agent/internal/memcap"
)

func TestSpare_GivesWayToAClaim(t *testing.T) {
	budget := memcap.NewBudget(100, func() {})
	loan, giveBack, err := budget.Spare(t.Context(), 60)
	if err != nil {
		t.Fatal(err)
	}
	release, err := budget.Acquire(t.Context(), memcap.Claim{Working: 40})
	if err != nil || loan.Err() != nil {
		t.Fatalf("a claim that fits beside the loan: %v, %v", err, loan.Err())
	}
	release()

	context.AfterFunc(loan, giveBack)
	_, err = budget.Acquire(t.Context(), memcap.Claim{Working: 50})
	if err != nil || !errors.Is(context.Cause(loan), memcap.ErrNeeded) {
		t.Errorf("a claim that needs the loan back: %v, %v", err, context.Cause(loan))
	}
	_, _, err = budget.Spare(t.Context(), 60)
	if !errors.Is(err, memcap.ErrNeeded) {
		t.Errorf("a loan of memory in use: %v", err)
	}
}
